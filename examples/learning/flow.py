"""Trains a normalising flow for two flavours on 8 x 8 with PyTorch, and compares it with HMC.

The flow starts from quenched fields at a stronger coupling, which can be drawn exactly.
"""

import schwinger as sw
import schwinger.torch as swt
import torch
from torch import Tensor, nn

SIZE, FIRST_BETA, BETA, M0 = 8, 1.5, 2.0, 0.1
torch.manual_seed(1)


def plaquettes(angles: Tensor) -> Tensor:
    along_x, along_y = angles.unbind(1)
    return along_x + along_y.roll(-1, 2) - along_x.roll(-1, 1) - along_y


def gauge_action(angles: Tensor, beta: float) -> Tensor:
    return -beta * plaquettes(angles).cos().sum((1, 2))


def couple(net: nn.Module, angles: Tensor, offset: int) -> tuple[Tensor, Tensor]:
    """Turns the x links of every fourth row, and gives the logarithm of the Jacobian. The net sees
    only the plaquettes that hold none of these links."""
    rows = (torch.arange(SIZE)[:, None] - offset) % 4
    above = plaquettes(angles)
    below = above.roll(1, 1)
    frozen = torch.stack([above.cos(), above.sin()], 1) * ((rows == 1) | (rows == 2))
    a, b = (net(frozen).tanh() / 2 * (rows == 0)).unbind(1)
    along_x = angles[:, 0] + a * above.sin() - b * below.sin()
    jacobian = 1 + a * above.cos() + b * below.cos()
    return torch.stack([along_x, angles[:, 1]], 1), jacobian.log().sum((1, 2))


def sample(nets: nn.ModuleList, count: int, seed: int) -> tuple[Tensor, Tensor]:
    """Fields, and the logarithms of their weights: the target's density over the flow's."""
    angles = torch.tensor(sw.generate(SIZE, FIRST_BETA, count, source="exact", seed=seed)).float()
    log_weights = gauge_action(angles, FIRST_BETA)
    for layer, net in enumerate(nets):
        angles, log_jacobian = couple(net, angles, layer // 2)
        angles = angles.flip(1).transpose(2, 3)  # The next layer takes the other direction.
        log_weights = log_weights + log_jacobian
    return angles, log_weights - gauge_action(angles, BETA) + 2 * swt.log_det(angles, m0=M0)


def weighted_plaquettes(nets: nn.ModuleList) -> tuple[Tensor, Tensor]:
    with torch.no_grad():
        angles, log_weights = sample(nets, 20_000, seed=0)
    return plaquettes(angles).cos().mean((1, 2)), log_weights.double().softmax(0)


def effective_share(weights: Tensor) -> float:
    return 1 / float(weights.square().sum()) / len(weights)


def new_net() -> nn.Module:
    """It starts as zero, so its layer starts as the identity."""
    first, last = (nn.Conv2d(*n, 3, padding=1, padding_mode="circular") for n in ((2, 8), (8, 2)))
    nn.init.zeros_(last.weight)
    nn.init.zeros_(last.bias)
    return nn.Sequential(first, nn.SiLU(), last)


flow = nn.ModuleList(new_net() for _ in range(16))
before = effective_share(weighted_plaquettes(flow)[1])
optimizer = torch.optim.Adam(flow.parameters(), lr=0.01)
schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, 300)
for step in range(1, 301):
    optimizer.zero_grad()
    divergence = -sample(flow, 64, seed=step)[1].mean()  # Kullback and Leibler's, up to a constant
    divergence.backward()
    optimizer.step()
    schedule.step()

values, weights = weighted_plaquettes(flow)
ours, after = sw.average(values, weights=weights), effective_share(weights)
hmc = sw.average(
    sw.plaquette(sw.generate(SIZE, BETA, 10_000, flavours=2, m0=M0, separation=1, seed=1))
)
print(f"effective fields: {before:.0%} before the training, {after:.0%} after it")
print(f"plaquette: {ours.value:.4f} +- {ours.error:.4f}, by HMC {hmc.value:.4f} +- {hmc.error:.4f}")
assert after > 2 * before
assert abs(ours.value - hmc.value) < 4 * (ours.error**2 + hmc.error**2) ** 0.5
