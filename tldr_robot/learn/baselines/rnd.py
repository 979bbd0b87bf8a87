"""Random network distillation (Burda et al., 2019): seek states on which a fixed random network is hard to imitate."""

from torch import Tensor, nn

from tldr_robot.learn.bonus import Bonus, Explorer
from tldr_robot.learn.networks import mlp


class Distillation(Bonus):
    def build(self, states: int, actions: int) -> None:
        sizes = self.settings.auxiliary
        self.predictor, self.target = (mlp(states, sizes.width, 2, sizes.features) for _ in range(2))
        for weight in self.target.parameters():
            if weight.dim() == 2:  # torch's usual weights would make the target nearly linear
                nn.init.orthogonal_(weight, gain=2**0.5)
        self.target.requires_grad_(False)

    def score(self, state: Tensor, action: Tensor, later: Tensor) -> Tensor:
        """‖f̂(s′) − f(s′)‖², on a state clipped to five deviations."""
        later = later.clamp(-5, 5)
        return (self.predictor(later) - self.target(later)).square().mean(1)

    def loss(self, state: Tensor, action: Tensor, later: Tensor) -> Tensor:
        return self.score(state, action, later).mean()


class RND(Explorer):
    bonus_kind = Distillation


METHOD = RND
