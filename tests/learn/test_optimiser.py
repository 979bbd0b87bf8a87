import torch

from tldr_robot.learn.optimiser import Adam, follow


def test_adam_goes_on_from_its_stored_state_bit_for_bit_as_torchs_fused_one():
    torch.manual_seed(0)
    ours, theirs = torch.nn.Linear(3, 2), torch.nn.Linear(3, 2)
    theirs.load_state_dict(ours.state_dict())
    reference, stored = torch.optim.Adam(theirs.parameters(), 0.01, fused=True), None
    for inputs in torch.randn(10, 8, 3):
        optimiser = Adam(ours.parameters(), 0.01)
        if stored:
            optimiser.load_state_dict(stored)
        optimiser.descend(ours(inputs).square().mean())
        stored = optimiser.state_dict()
        reference.zero_grad()
        theirs(inputs).square().mean().backward()
        reference.step()
    torch.testing.assert_close(ours.state_dict(), theirs.state_dict(), rtol=0, atol=0)
    assert list(stored) == ["steps", "moment_0", "moment_1", "moment_2", "moment_3"] and stored["steps"] == 10


def test_follow_moves_a_share_of_the_way():
    follower = [torch.zeros(2), torch.ones(())]
    follow(follower, [torch.full((2,), 4.0), torch.tensor(5.0)], 0.25)
    assert follower[0].tolist() == [1, 1] and follower[1] == 2
