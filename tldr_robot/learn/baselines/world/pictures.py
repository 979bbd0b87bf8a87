"""A world model of pictures. As in LEXA's paper, its goals and distances are in the features of its convolutions."""

import torch
from torch import Tensor, nn

from tldr_robot.learn.baselines.world.model import Sequences, WorldModel, mean_where
from tldr_robot.learn.settings import MethodSettings

_SMALLEST = 4  # The decoder begins with a picture of this side.


class PictureModel(WorldModel):
    """Its states are features. It learns them by drawing the newest picture from the latent."""

    def __init__(self, side: int, actions: int, settings: MethodSettings, device: str) -> None:
        super().__init__(settings.pictures.features, actions, settings.world, device)
        stride = settings.pictures.stride
        doublings = (side // stride // _SMALLEST).bit_length() - 1
        channels = settings.pictures.channels * 2**doublings
        layers = [nn.Linear(self.size, channels * _SMALLEST**2), nn.Unflatten(1, (channels, _SMALLEST, _SMALLEST))]
        for _ in range(doublings):
            layers += [nn.ConvTranspose2d(channels, channels // 2, 4, 2, 1), nn.ELU()]
            channels //= 2
        self.picture_decoder = nn.Sequential(*layers, nn.ConvTranspose2d(channels, 3, 4, stride, (4 - stride) // 2))
        self.to(device)

    def reconstruction(self, latent: Tensor, batch: Sequences) -> dict[str, Tensor]:
        """The features are only predicted. If that shaped them too, they could become constant."""
        assert batch.pictures is not None
        drawn = self.picture_decoder(latent.flatten(0, 1)).permute(0, 2, 3, 1).unflatten(0, latent.shape[:2])
        with torch.no_grad():
            pictures, features = (batch.pictures.float() - 128) / 64, self.standardise(batch.state)
        return {
            "picture": mean_where((drawn - pictures).square().sum((2, 3, 4)) / 2, batch.real),
            "state": mean_where((self.decoder(latent.detach()) - features).square().mean(2), batch.real),
        }
