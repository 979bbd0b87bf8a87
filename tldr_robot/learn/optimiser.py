"""Adam and running averages, through torch's public functions.

Making a `torch.optim.Adam` imports torch's compiler, which takes 2.5 s, and the functional form does not. The
functional form and a loop of `lerp_` add at most 2% to an update of the A1 over calling the private kernels.
"""

from collections.abc import Iterable, Sequence

import torch
from torch import Tensor, nn
from torch.optim.adam import adam


class Adam(nn.Module):
    """Adam (Kingma and Ba, 2015) with torch's default β and ε, on the fused kernel.

    It is a module, so that its moments are saved with the networks.

    Args:
        parameters: What it changes. They must be on their final device already.
        rate: The learning rate. The attribute of that name may be changed between steps.
    """

    steps: Tensor

    def __init__(self, parameters: Iterable[Tensor], rate: float) -> None:
        super().__init__()
        self.weights, self.rate = list(parameters), rate
        self.register_buffer("steps", self.weights[0].new_zeros(()))
        self.first, self.second = ([torch.zeros_like(weight) for weight in self.weights] for _ in range(2))
        for number, moment in enumerate(self.first + self.second):
            self.register_buffer(f"moment_{number}", moment)
        # torch wants a count for each parameter, and adds 1 to each. These are scratch copies of `steps`.
        self._counts = self.steps.new_zeros(len(self.weights))
        self._count_of_each = list(self._counts)

    @torch.no_grad()
    def apply_gradients(self, gradients: Sequence[Tensor]) -> None:
        """Take one step. `gradients` has the order and the shapes of the parameters."""
        self._counts.copy_(self.steps)
        self.steps.add_(1)
        adam(
            self.weights,
            [gradient.contiguous() for gradient in gradients],
            self.first,
            self.second,
            [],
            self._count_of_each,
            fused=True,
            lr=self.rate,
            beta1=0.9,
            beta2=0.999,
            weight_decay=0,
            eps=1e-8,
            amsgrad=False,
            maximize=False,
        )

    def descend(self, loss: Tensor) -> Tensor:
        """Take one step down the scalar `loss`, for this optimiser's parameters only. Returns the loss, detached."""
        self.apply_gradients(torch.autograd.grad(loss, self.weights))
        return loss.detach()


@torch.no_grad()
def follow(follower: Sequence[Tensor], leader: Sequence[Tensor], rate: float) -> None:
    """Move each of `follower` a share `rate` of the way to the same tensor of `leader`, in place."""
    for behind, ahead in zip(follower, leader, strict=True):
        behind.lerp_(ahead, rate)
