"""The method, replay and collector that suit a task, which may be given as states or as pictures."""

import numpy as np

from tldr_robot.config.settings import Settings
from tldr_robot.learn import pictures
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.data.picture_replay import PictureReplay
from tldr_robot.learn.data.replay import Replay, check_fits
from tldr_robot.learn.method import Method
from tldr_robot.learn.methods import find_method
from tldr_robot.observations.pictures import PictureView
from tldr_robot.tasks.base import Task
from tldr_robot.training.collector import Collector
from tldr_robot.training.metrics import Means
from tldr_robot.training.picture_collector import PictureCollector


def make_method(task: Task, settings: Settings, fast: Acceleration) -> Method:
    if isinstance(task.view, PictureView):
        pictures.check_settings(settings)
    method = find_method(settings.method)(task, settings, fast)
    if isinstance(method.view, PictureView):
        pictures.connect(method, method.view)
    return method


def make_replay(method: Method, settings: Settings, rng: np.random.Generator) -> Replay:
    if isinstance(method.view, PictureView):
        return PictureReplay(method.layout, rng, settings, method.view)
    check_fits(settings.collect, 4 * method.layout.width)
    return Replay(settings.collect.replay_size, method.layout, rng, settings.device, settings.collect.recency)


def make_collector(task: Task, method: Method, replay: Replay, means: Means) -> Collector:
    kind = PictureCollector if isinstance(replay, PictureReplay) else Collector
    return kind(task, method, replay, method.settings, means, replay.rng)
