"""The names under which a method's tensors stand in checkpoints and metrics, which never change."""

import re

_SPELLINGS = {
    r"^observations\.": "view.",
    r"\.policy_conv_encoder\.": ".policy_eyes.",
    r"\.conv_encoder\.": ".eyes.",
    r"\.from_obs\.": ".from_seen.",
    r"^learner\.goal_policy\.": "learner.",
    r"^learner\.(explorer|reward_scale|qrl)\.": r"\1.",
    r"^(novelty|goal_reward)\.": "",
}


def stored_name(name: str) -> str:
    """The stored name of the tensor that has this `name` in `Method.state_dict`."""
    for pattern, spelling in _SPELLINGS.items():
        name = re.sub(pattern, spelling, name)
    return name
