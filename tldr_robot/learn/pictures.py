"""Joining a method's networks to the eyes."""

from tldr_robot.config.settings import Settings
from tldr_robot.errors import InputError
from tldr_robot.learn.method import Method
from tldr_robot.learn.optimiser import Adam
from tldr_robot.observations.pictures import PictureView

MOST_ROWS = 2**24  # a row's number is stored as a float32


def check_settings(s: Settings) -> None:
    """Refuse what has not been made for pictures, and what would let the true position in unasked."""
    position_used = s.goal.steer or s.goal.beyond or s.explorer.dash_steps
    faults = {
        "the method must be tldr or metra": s.method not in ("tldr", "metra"),
        "goal.reward and explorer.novelty must be tldr": {s.goal.reward, s.explorer.novelty} != {"tldr"},
        "offline cannot be used": s.offline,
        "inputs cannot be normalised": s.inputs == "normalised",
        "goal.steer, goal.beyond and explorer.dash_steps use the position, so they must be off": position_used,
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


def connect(method: Method, view: PictureView) -> None:
    """φ's loss trains φ's eyes, and the goal policy's critics train the policies' own, in this process."""
    encoder, sac = method.encoder, method.learner.sac
    assert encoder
    view.phi = encoder.forward
    if view.eyes:
        encoder.optimiser = Adam([*encoder.optimiser.weights, *view.eyes.parameters()], encoder.optimiser.rate)
    if view.policy_eyes:
        weights = [*sac.critic_optimiser.weights, *view.policy_eyes.parameters()]
        sac.critic_optimiser, method.pipelined = Adam(weights, sac.critic_optimiser.rate), False
