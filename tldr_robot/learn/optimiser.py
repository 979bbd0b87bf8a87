"""Adam, on torch's fused kernel.

For networks this small, `torch.optim.Adam` spends several times longer on its bookkeeping than in that kernel.
"""

from collections.abc import Iterable, Sequence

import torch
from torch import Tensor, nn


class Adam(nn.Module):
    """A module, so that its moments are saved with the networks. Make it after moving them to their device."""

    steps: Tensor

    def __init__(self, parameters: Iterable[Tensor], rate: float) -> None:
        super().__init__()
        self.weights, self.rate = list(parameters), rate
        self.register_buffer("steps", self.weights[0].new_zeros(()))
        self.first, self.second = ([torch.zeros_like(weight) for weight in self.weights] for _ in range(2))
        for number, moment in enumerate(self.first + self.second):
            self.register_buffer(f"moment_{number}", moment)

    @torch.no_grad()
    def apply_gradients(self, gradients: Sequence[Tensor]) -> None:
        self.steps.add_(1)
        torch._fused_adam_(
            self.weights,
            [gradient.contiguous() for gradient in gradients],
            self.first,
            self.second,
            [],
            [self.steps] * len(self.weights),
            lr=self.rate,
            beta1=0.9,
            beta2=0.999,
            weight_decay=0,
            eps=1e-8,
            amsgrad=False,
            maximize=False,
        )

    def descend(self, loss: Tensor) -> Tensor:
        """One step down `loss`, for this optimiser's parameters only. Returns the loss, detached."""
        self.apply_gradients(torch.autograd.grad(loss, self.weights))
        return loss.detach()


@torch.no_grad()
def follow(follower: Sequence[Tensor], leader: Sequence[Tensor], rate: float) -> None:
    """Move each of `follower` a share `rate` of the way to `leader`."""
    torch._foreach_lerp_(list(follower), list(leader), rate)
