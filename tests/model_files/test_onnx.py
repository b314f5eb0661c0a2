import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from onnx import TensorProto, helper, numpy_helper
from scipy.special import expit

from tests.support import refused

ML = "ai.onnx.ml"
NUMERIC = ["dti", "income"]
WEIGHTS = np.float32([[0.8], [-0.3]])
LINEAR = [helper.make_node("MatMul", ["x", "w"], ["z"]), helper.make_node("Sigmoid", ["z"], ["pd"])]


def tensor(name, width=1, kind=TensorProto.FLOAT, rows=None):
    return helper.make_tensor_value_info(name, kind, [rows, width])


def onnx_file(nodes, inputs, outputs, **constants):
    initializers = [numpy_helper.from_array(np.asarray(value), name) for name, value in constants.items()]
    graph = helper.make_graph(nodes, "model", inputs, outputs, initializers)
    versions = [helper.make_opsetid("", 17), helper.make_opsetid(ML, 2)]
    return helper.make_model(graph, opset_imports=versions, ir_version=8).SerializeToString()


def classifier(post_transform="LOGISTIC"):
    labels = {"classlabels_strings": ["good", "bad"], "domain": ML}
    weights = {"coefficients": [-0.8, 0.3, 0.8, -0.3], "intercepts": [0.0, 0.0]}
    nodes = [
        helper.make_node(
            "LinearClassifier", ["x"], ["label", "p"], post_transform=post_transform, **weights, **labels
        ),
        helper.make_node("ZipMap", ["p"], ["probabilities"], **labels),
    ]
    row = helper.make_map_type_proto(TensorProto.STRING, helper.make_tensor_type_proto(TensorProto.FLOAT, []))
    outputs = [
        helper.make_tensor_value_info("label", TensorProto.STRING, [None]),
        helper.make_value_info("probabilities", helper.make_sequence_type_proto(row)),
    ]
    return onnx_file(nodes, [tensor("x", 2)], outputs)


@pytest.fixture
def loans(book):
    return book[0].head(20)


@pytest.fixture
def expected(loans):
    return expit(0.8 * loans.dti - 0.3 * loans.income).to_numpy()


@pytest.mark.parametrize("rows", [None, 1, 7])
def test_single_tensor_with_any_batch_size(load, score, loans, expected, rows):
    content = onnx_file(LINEAR, [tensor("x", 2, rows=rows)], [tensor("pd", rows=rows)], w=WEIGHTS)
    model = load("model.onnx", content, inputs=NUMERIC)
    assert_allclose(score(model, loans).pd, expected, atol=model.tolerance)
    with refused("model_inputs_unnamed") as faults:
        load("model.onnx", content)
    assert " 2 " in faults[0]


@pytest.mark.parametrize("zeros", [0, 1])
def test_named_inputs_of_mixed_types(load, score, zeros):
    nodes = [
        helper.make_node("Concat", ["region", "home"], ["texts"], axis=1),
        helper.make_node("Gather", ["texts", "second"], ["picked"], axis=1),
        helper.make_node(
            "OneHotEncoder", ["picked"], ["hot"], domain=ML, cats_strings=["OWN", "RENT"], zeros=zeros
        ),
        helper.make_node("Cast", ["age"], ["years"], to=TensorProto.FLOAT),
        helper.make_node("Concat", ["hot", "years", "dti"], ["x"], axis=1),
        *LINEAR,
    ]
    texts = [tensor(name, kind=TensorProto.STRING) for name in ("region", "home")]
    inputs = [*texts, tensor("age", kind=TensorProto.INT64), tensor("dti")]
    weights = np.float32([[-1], [1], [-0.1], [0.5]])
    model = load("model.onnx", onnx_file(nodes, inputs, [tensor("pd")], w=weights, second=np.int64(1)))
    homes = ["OWN", "RENT", "BOAT", "OWN", "OWN"]
    scores = score(
        model, pd.DataFrame({"region": "N", "home": homes, "age": [20, 30, 10, 20.5, None], "dti": 2})
    )
    assert_allclose(scores.pd, [expit(-2), expit(-1), 0.5 if zeros else np.nan, np.nan, np.nan], atol=1e-6)
    told = " ".join(scores.notes if zeros else scores.unscored)
    assert "unseen category" in told
    assert "('BOAT')" in told
    assert scores.unscored["missing value in column age"][4]


def test_zipmap_with_named_classes(load, score, loans, expected):
    with refused("model_class_ambiguous") as faults:
        load("model.onnx", classifier(), inputs=NUMERIC)
    assert "'good', 'bad'" in faults[0]
    with refused("model_output_not_probability", key="model_file.output") as faults:
        load("model.onnx", classifier(), inputs=NUMERIC, output=0)
    assert "'label'" in faults[0]
    model = load("model.onnx", classifier(), inputs=NUMERIC, positive_class="bad")
    assert_allclose(score(model, loans).pd, expected, atol=1e-6)


def test_outputs_that_are_not_probabilities(load, score, loans, expected):
    content = onnx_file(LINEAR, [tensor("x", 2)], [tensor("z"), tensor("pd")], w=WEIGHTS)
    with refused("model_output_ambiguous", key="model_file.output"):
        load("model.onnx", content, inputs=NUMERIC)
    assert_allclose(
        score(load("model.onnx", content, inputs=NUMERIC, output="pd"), loans).pd, expected, atol=1e-6
    )
    for model, code in (
        (load("model.onnx", content, inputs=NUMERIC, output="z"), "model_points_unscaled"),
        (
            load("model.onnx", classifier("NONE"), inputs=NUMERIC, positive_class="bad"),
            "model_output_not_probability",
        ),
    ):
        with refused(code):
            score(model, loans)


def test_one_output_a_horizon(load, score, loans, expected):
    nodes = [*LINEAR, helper.make_node("Mul", ["pd", "pd"], ["squared"])]
    content = onnx_file(nodes, [tensor("x", 2)], [tensor("pd"), tensor("squared")], w=WEIGHTS)
    scores = score(load("model.onnx", content, inputs=NUMERIC, horizons=[24, 12]), loans)
    assert (scores.pd, list(scores.curve)) == (None, [12, 24])
    assert_allclose([scores.curve[12], scores.curve[24]], [expected**2, expected], atol=1e-6)
    survival = load("model.onnx", content, inputs=NUMERIC, horizons=[12, 24], curve_kind="survival")
    assert_allclose(score(survival, loans).curve[24], 1 - expected**2, atol=1e-6)
    with refused("model_curve_falls", key="model_file.horizons") as faults:
        score(load("model.onnx", content, inputs=NUMERIC, horizons=[12, 24]), loans)
    assert " 20 " in faults[0]


def test_external_data_is_refused_wherever_it_sits(load):
    weights = TensorProto(
        name="w", data_type=TensorProto.FLOAT, dims=[2, 1], data_location=TensorProto.EXTERNAL
    )
    weights.external_data.add(key="location", value="weights.bin")
    nodes = [helper.make_node("Constant", [], ["w"], value=weights), *LINEAR]
    with refused("model_external_data"):
        load("model.onnx", onnx_file(nodes, [tensor("x", 2)], [tensor("pd")]), inputs=NUMERIC)


def test_cut_off_file_and_stray_setting(load):
    with refused("model_damaged", file="model.onnx"):
        load("model.onnx", classifier()[:-30], inputs=NUMERIC)
    with refused("model_key_not_applicable", key="model_file.curve_kind"):
        load("model.onnx", classifier(), inputs=NUMERIC, curve_kind="survival")
