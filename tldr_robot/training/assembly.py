"""The method and the replay that suit a task, which may be given as states or as pictures."""

import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.data.picture_replay import FeatureReplay, PictureReplay
from tldr_robot.learn.data.replay import Replay, check_fits
from tldr_robot.learn.method import Method
from tldr_robot.learn.methods import find_method
from tldr_robot.learn.optimiser import Adam
from tldr_robot.observations.pictures import PictureObservations
from tldr_robot.tasks.base import Task
from tldr_robot.training.settings import Settings

MOST_ROWS = 2**24  # a row's number is stored as a float32


def _check_picture_settings(s: Settings) -> None:
    """Refuse what has not been made for pictures, and what would let the true position in unasked."""
    position_used = s.goal.steer or s.goal.graph_cell or s.goal.beyond or s.explorer.dash_steps
    faults = {
        "the method must be tldr, metra or lexa": s.method not in ("tldr", "metra", "lexa"),
        "lexa has its own memory and sees only pictures, so takes no pictures.action_memory and no state": (
            s.method == "lexa" and (s.pictures.action_memory or "state" in (s.pictures.encoder, s.pictures.policy))
        ),
        "goal.reward and explorer.novelty must be tldr": {s.goal.reward, s.explorer.novelty} != {"tldr"},
        "offline cannot be used": s.offline,
        "inputs cannot be normalised or relative": s.inputs in ("normalised", "relative"),
        "collect.patience cannot be used": s.collect.patience,
        "goal.steer, graph_cell and beyond, and explorer.dash_steps, use the position, so must be off": position_used,
        "encoder.inputs, encoder.wavelengths and encoder.scale_inputs are for pictures.encoder=state": (
            s.pictures.encoder == "pictures"
            and (s.encoder.inputs == "position" or s.encoder.wavelengths or s.encoder.scale_inputs)
        ),
        "with pictures.encoder=state, pictures.policy must be pictures or state": (
            (s.pictures.encoder, s.pictures.policy) == ("state", "phi")
        ),
        "pictures.policy=pictures needs collect.round_updates=1": (
            s.pictures.policy == "pictures" and s.collect.round_updates > 1
        ),
        f"collect.replay_size is at most {MOST_ROWS:,}": s.collect.replay_size > MOST_ROWS,
    }
    for fault, found in faults.items():
        if found:
            raise InputError(f"{s.task} is given as pictures: {fault}.")


def _train_convolutions(method: Method, observations: PictureObservations) -> None:
    """φ's loss trains φ's convolutions, and the goal policy's critics train the policies' own, in this process."""
    encoder, policy = method.encoder, method.sac_policy
    assert encoder and policy
    sac = policy.sac
    observations.phi, method.memory_size = encoder.forward, observations.memory_size
    if observations.conv_encoder:
        encoder.optimiser = Adam(
            [*encoder.optimiser.weights, *observations.conv_encoder.parameters()], encoder.optimiser.rate
        )
    if observations.policy_conv_encoder:
        weights = [*sac.critic_optimiser.weights, *observations.policy_conv_encoder.parameters()]
        sac.critic_optimiser, policy.separable = Adam(weights, sac.critic_optimiser.rate), False


def make_method(task: Task, settings: Settings, acceleration: Acceleration) -> Method:
    if isinstance(task.observations, PictureObservations):
        _check_picture_settings(settings)
    method = find_method(settings.method)(task, settings, acceleration)
    if isinstance(method.observations, PictureObservations) and method.encoder:
        _train_convolutions(method, method.observations)
    return method


def make_replay(method: Method, settings: Settings, rng: np.random.Generator) -> Replay:
    if isinstance(method.observations, PictureObservations):
        pictured = settings.pictures
        stored = pictured.refresh is not None and (settings.method, pictured.policy) == ("tldr", "phi")
        return (FeatureReplay if stored else PictureReplay)(
            method.layout, rng, settings, method.observations, settings.device
        )
    check_fits(settings.collect, 4 * method.layout.width)
    return Replay(settings.collect.replay_size, method.layout, rng, settings.device, settings.collect.recency)
