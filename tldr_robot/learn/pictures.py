"""Learning from pixels: a method is handed features of the pictures, and its losses train the convolutions."""

from tldr_robot.learn.method import Method
from tldr_robot.learn.optimiser import Adam
from tldr_robot.observations.pictures import PictureObservations


def connect(method: Method, observations: PictureObservations) -> None:
    """φ's loss trains φ's convolutions, and the goal policy's critics train the policies' own, in this process."""
    encoder, pipeline = method.encoder, method.pipeline
    assert encoder and pipeline
    sac = pipeline.sac
    observations.phi, method.memory_size = encoder.forward, observations.memory_size
    if observations.conv_encoder:
        encoder.optimiser = Adam(
            [*encoder.optimiser.weights, *observations.conv_encoder.parameters()], encoder.optimiser.rate
        )
    if observations.policy_conv_encoder:
        weights = [*sac.critic_optimiser.weights, *observations.policy_conv_encoder.parameters()]
        sac.critic_optimiser, pipeline.separable = Adam(weights, sac.critic_optimiser.rate), False
