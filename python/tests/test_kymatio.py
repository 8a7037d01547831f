"""The stand-ins against Kymatio itself."""

import copy
import pickle

import numpy as np
import pytest
from conftest import need, noise, relative_error

import timbrel.numpy

BASE = {"J": 6, "J_fr": 2, "Q": 4, "shape": 1000}
CASES = [
    {},
    {"Q": (8, 2), "Q_fr": 2, "J_fr": 3, "shape": (1024,)},
    {"J_fr": 4, "Q": (6,), "J": 7},
    {"J_fr": 1, "Q": 1},
    {"T": 32},
    {"T": 200},
    {"T": "global"},
    {"F": 0},
    {"F": "global"},
    {"stride": 32},
    {"stride_fr": 1},
    {"stride_fr": 2},
    {"stride_fr": 8, "J": 5},
]


def ours(backend="numpy", **arguments):
    need(backend)
    return need(f"timbrel.{backend}").TimeFrequencyScattering(**BASE | arguments)


def makes_no_joint_array(case):
    return case.get("F") in (0, "global") or case.get("stride_fr") == 8


def assert_same_output(actual, expected):
    assert type(actual) is type(expected)
    if isinstance(expected, list):
        assert [{**path, "coef": 0} for path in actual] == [{**p, "coef": 0} for p in expected]
        actual, expected = ({path["n"]: path["coef"] for path in s} for s in (actual, expected))
    if isinstance(expected, dict):
        shapes = [[(key, coef.shape) for key, coef in s.items()] for s in (actual, expected)]
        assert shapes[0] == shapes[1]
        for length in {len(key) for key in expected}:
            keys = [key for key in expected if len(key) == length]
            flat = (np.concatenate([np.ravel(s[key]) for key in keys]) for s in (actual, expected))
            assert relative_error(*flat) < 1e-4, f"keys of length {length}"
    else:
        assert actual.dtype == expected.dtype
        assert relative_error(actual, expected) < 1e-4


@pytest.mark.parametrize("format", ["time", "joint"])
@pytest.mark.parametrize("case", CASES, ids=str)
def test_outputs_and_meta_are_kymatios(kymatio, case, format):
    theirs, mine = kymatio["numpy"](**BASE | case, format=format), ours(**case, format=format)
    signals = noise(2, 1, *mine.shape)
    for out_type in ("array", "list", "dict"):
        theirs.out_type = mine.out_type = out_type
        if (format, out_type) == ("joint", "array") and makes_no_joint_array(case):
            for transform in (theirs, mine):
                with pytest.raises(ValueError):
                    transform(signals)
            continue
        assert_same_output(mine(signals), theirs(signals))
        actual, expected = mine.meta(), theirs.meta()
        assert list(actual) == list(expected)
        assert actual.pop("key") == expected.pop("key")
        assert str(actual.pop("n").tolist()) == str(expected.pop("n").tolist())
        for name, values in expected.items():
            np.testing.assert_allclose(actual[name], values, rtol=1e-9, err_msg=name, strict=True)
        assert mine.output_size(detail=True) == theirs.output_size(detail=True)
    for name in ["J", "Q", "Q_fr", "T", "F", "shape", "stride", "stride_fr", "average", "log2_F"]:
        assert getattr(mine, name) == getattr(theirs, name), name
    assert [f["xi"] for f in mine.psi1_f] == pytest.approx([f["xi"] for f in theirs.psi1_f])


@pytest.mark.parametrize(
    "case",
    [*CASES, {"format": "joint"}, {"format": "joint", "F": 0, "out_type": "dict"}],
    ids=str,
)
def test_a_training_loss_has_kymatios_gradient(kymatio, case):
    torch = need("torch")
    mine, theirs = ours("torch", **case), kymatio["torch"](**BASE | case).double()
    outputs, gradients = [], []
    for transform in (mine, theirs):
        signals = torch.from_numpy(noise(2, *mine.shape)).double().requires_grad_()
        output = transform(signals)
        if isinstance(output, dict):
            output = torch.cat([coef.flatten() for coef in output.values()])
        (output * torch.from_numpy(noise(*output.shape, seed=1))).sum().backward()
        outputs.append(output.detach().numpy())
        gradients.append(signals.grad)
    assert_same_output(*outputs)
    assert relative_error(*gradients) < 1e-3


def test_unsorted_meta_describes_the_rows_in_order():
    transform = ours(out_type="list")
    assert transform.meta(sort=False)["key"] == [path["n"] for path in transform(noise(1000))]
    assert transform.meta(sort=False)["key"] != transform.meta()["key"]


def test_the_module_behaves_as_torch_expects(kymatio):
    torch = need("torch")
    model = torch.nn.Sequential(ours("torch"), torch.nn.Flatten(-2))
    model.load_state_dict(torch.nn.Sequential(kymatio["torch"](**BASE)).state_dict())
    signal = torch.from_numpy(noise(2000))[::2].requires_grad_()
    loss = model(signal).sum()
    first, second = (torch.autograd.grad(loss, signal, retain_graph=True)[0] for _ in range(2))
    assert torch.equal(first, second) and first.abs().sum() > 0
    with torch.no_grad():
        for twin in (copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
            assert torch.equal(twin(signal).sum(), loss)
        assert model(signal.bfloat16()).dtype == torch.bfloat16
    with pytest.raises(TypeError):
        model(noise(1000))


def test_what_is_not_supported_says_so():
    with pytest.raises(NotImplementedError, match="backend"):
        ours(backend="torch").__class__(**BASE, backend="torch_skcuda")
    with pytest.raises(NotImplementedError, match="Scattering2D"):
        timbrel.numpy.Scattering2D  # noqa: B018
    with pytest.raises(NotImplementedError, match="levels"):
        ours().psi1_f[0]["levels"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"T": 2000}, "input length"),
        ({"T": "wide"}, "global"),
        ({"stride": 3}, "power of two"),
        ({"Q": (1, 1, 1)}, "one number or two"),
        ({"J": 2.5}, "whole number"),
        ({"shape": (2, 1000)}, "number of samples"),
        ({"shape": 999}, "must end in 999"),
        ({"format": "tall"}, "'time' or 'joint'"),
        ({"out_type": "tuple"}, "'array', 'dict' or 'list'"),
    ],
)
def test_wrong_arguments_are_value_errors(arguments, words):
    with pytest.raises(ValueError, match=words):
        ours(**arguments)(noise(1000))
