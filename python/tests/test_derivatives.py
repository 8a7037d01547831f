"""Every module of `timbrel.torch` under PyTorch's transformations."""

import pytest
from conftest import RATE, need, noise, relative_error, skip

SAMPLES = 400


@pytest.fixture
def torch():
    return need("torch")


def build(kind, device="cpu"):
    """A function from (..., SAMPLES) to one tensor."""
    torch, ours = need("torch"), need("timbrel.torch")
    if "loss" in kind:
        loss = ours.ScatteringLoss(
            RATE, window="20ms", min_frequency=300, norm="squared", reduction="none", device=device
        )
        target = torch.from_numpy(noise(SAMPLES, seed=9))
        target = loss.prepare(target) if "prepared" in kind else target
        return lambda signals: loss(signals, target)
    arguments = {"J": 4, "Q": 2, "shape": SAMPLES, "device": device}
    arguments |= {"T": 0, "out_type": "list"} if "unaveraged" in kind else {}
    if "joint" in kind:
        module = ours.TimeFrequencyScattering(J_fr=2, **arguments)
    else:
        module = ours.Scattering1D(**arguments)
    if "unaveraged" in kind:
        return lambda signals: torch.cat([path["coef"] for path in module(signals)], dim=-1)
    return module


KINDS = ["time", "joint", "unaveraged time", "unaveraged joint", "loss", "prepared loss"]
every_kind = pytest.mark.parametrize("kind", KINDS)


def signals(*shape, seed=0):
    return need("torch").from_numpy(noise(*shape, SAMPLES, seed=seed))


@every_kind
@pytest.mark.parametrize("device", ["cpu", "ndarray", "gpu"])
def test_the_tangent_is_the_adjoints_transpose(torch, kind, device):
    point, direction = signals(2), signals(2, seed=1)
    try:
        function = build(kind, device)
        value, pushed = torch.func.jvp(function, (point,), (direction,))
    except RuntimeError as error:
        if device != "gpu" or "GPU" not in str(error):
            raise
        skip(str(error))
    # Partly along Jv, so that the product is far from 0.
    pull = pushed * (1 + torch.from_numpy(noise(*pushed.shape, seed=2)).abs())
    (pulled,) = torch.func.vjp(function, point)[1](pull)
    products = [float((a.double() * b).sum()) for a, b in [(pushed, pull), (direction, pulled)]]
    assert products[0] == pytest.approx(products[1], rel=1e-4)
    assert torch.equal(value, function(point))


@every_kind
def test_jacobians_by_a_synthesisers_parameters_agree(torch, kind):
    function, parts = build(kind), signals(3)

    def features(parameters):
        return function(parameters.exp() @ parts).flatten()[::37]

    point = torch.tensor([0.1, -0.3, 0.2])
    forward = torch.func.jacfwd(features)(point)
    assert relative_error(forward, torch.func.jacrev(features)(point)) < 1e-4
    steps = [
        (features(point + step) - features(point - step)) / 6e-3 for step in 3e-3 * torch.eye(3)
    ]
    assert relative_error(forward, torch.stack(steps, dim=-1)) < 1e-2
    with torch.autograd.forward_ad.dual_level():
        dual = features(torch.autograd.forward_ad.make_dual(point, torch.eye(3)[1]))
        assert relative_error(torch.autograd.forward_ad.unpack_dual(dual)[1], forward[:, 1]) < 1e-5


@every_kind
def test_vmap_is_a_loop(torch, kind):
    function, batch = build(kind), signals(3, 2)

    def total(signal):
        return function(signal).square().sum()

    def along_itself(signal):
        return torch.func.jvp(function, (signal,), (signal.flip(-1),))[1]

    for each in (function, torch.func.grad(total), along_itself):
        looped = torch.stack([each(signal) for signal in batch.unbind(1)])
        assert relative_error(torch.vmap(each, in_dims=1)(batch), looped) < 1e-5
    through = torch.func.grad(lambda all: torch.vmap(total)(all).sum())(batch)
    assert relative_error(through, torch.vmap(torch.func.grad(total))(batch)) < 1e-5


def test_vmap_and_jvp_reach_a_losss_target(torch):
    loss = need("timbrel.torch").ScatteringLoss(RATE, window="20ms")
    prediction, targets = signals(), signals(3, seed=1)
    looped = torch.stack([loss(prediction, target) for target in targets])
    for each in (targets, torch.vmap(loss.prepare)(targets)):
        assert torch.equal(torch.vmap(loss, in_dims=(None, 0))(prediction, each), looped)
    # The loss does not change when both sounds grow louder.
    one, both = (
        torch.func.jvp(loss, (prediction, targets), (prediction, gain * targets))[1]
        for gain in (0, 1)
    )
    assert abs(both) < 1e-3 * abs(one)


@every_kind
@pytest.mark.parametrize("mode", ["compile", "autocast"])
def test_compiling_and_autocast_change_nothing(torch, kind, mode):
    function = build(kind)

    def total(signal):
        return function(2 * signal).square().sum()

    def run(call):
        point = signals(2).requires_grad_()
        value = call(point)
        return value.detach(), torch.autograd.grad(value, point)[0]

    torch.compiler.reset()
    # The default backend differs only after the graph is cut, and needs a C++ compiler.
    changed = {
        "compile": torch.compile(total, backend="aot_eager"),
        "autocast": torch.autocast("cpu")(total),
    }
    for actual, expected in zip(run(changed[mode]), run(total), strict=True):
        assert actual.dtype == expected.dtype and relative_error(actual, expected) < 1e-6


@every_kind
def test_a_tensor_comes_back_on_its_device(torch, kind):
    function, point = build(kind), signals(2).to("meta", torch.float64).requires_grad_()
    output = function(point)
    assert (output.device, output.dtype) == (point.device, point.dtype)
    assert output.shape == function(signals(2)).shape
    assert torch.autograd.grad(output.sum(), point)[0].device == point.device


@every_kind
def test_a_second_derivative_is_refused(torch, kind):
    function, point = build(kind), signals().requires_grad_()
    (gradient,) = torch.autograd.grad(function(point).sum(), point, create_graph=True)
    with pytest.raises(NotImplementedError, match="second derivatives"):
        gradient.sum().backward()
    with pytest.raises(NotImplementedError, match="second derivatives"):
        torch.func.hessian(lambda gain: function(gain * signals()).sum())(torch.tensor(1.0))
