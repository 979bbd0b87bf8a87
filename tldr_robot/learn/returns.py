"""How rewards become returns, and the ramp along which the early settings give way to the final ones."""

from dataclasses import dataclass

from torch import Tensor

from tldr_robot.learn.data.replay import Batch


@dataclass
class Ramp:
    """How far training has come. A method and its learner share one."""

    age: float = 0.0
    """The steps taken so far, in units of `ramp_steps`."""
    done: float = 0.0
    """The share of the run's budget that has been spent."""

    @property
    def share(self) -> float:
        """From 0 at the start to 1 at the end of the ramp and after it."""
        return min(self.age, 1)

    def decay(self, final: float) -> float:
        """A factor that is 1 for the first half of the run, and then falling evenly to `final`."""
        return 1 - (1 - final) * max(0, 2 * self.done - 1)

    @property
    def safety_weights(self) -> list[float]:
        """For the steady, the fading-in and the fading-out rewards. Full penalties at once teach standing still."""
        return [1, self.share**2, 1 - self.share**2]


def discounted(reward: Tensor, steps: Tensor, fell: Tensor, gamma: float, fall_value: float) -> tuple[Tensor, Tensor]:
    """The discounted sum of a `reward` spread evenly over `steps`, and the discount on what follows it."""
    discount = gamma**steps
    mean_discount = (1 - discount) / ((1 - gamma) * steps)
    return mean_discount * reward + discount * fell * fall_value, discount * (1 - fell)


def safety_reward(batch: Batch, ramp: Ramp) -> Tensor:
    """Each transition's safety rewards, less their mean, or a stream of penalties would make falling a relief."""
    safety = batch.safety @ batch.safety.new_tensor(ramp.safety_weights)
    return safety - batch.steps * (safety.sum() / batch.steps.sum())
