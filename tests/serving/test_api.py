"""The API as a program in any language meets it: bare stubs, status codes and details."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version

import grpc
import pytest
from google.protobuf import json_format
from google.rpc import error_details_pb2
from grpc_reflection.v1alpha import reflection_pb2
from grpc_status import rpc_status

from sparepool import InvalidInputError, Violation
from sparepool.internal import status
from sparepool.v1 import allocator_pb2, evaluator_pb2, model_pb2, storage_pb2
from sparepool.v1.allocator_pb2_grpc import AllocatorServiceStub
from sparepool.v1.evaluator_pb2_grpc import EvaluatorServiceStub
from sparepool.v1.storage_pb2_grpc import StorageServiceStub
from sparepool_services.allocator import allocation
from sparepool_services.node import SERVICE_NAMES, running
from sparepool_services.settings import Settings
from tests.kit.bad_inputs import TINY, each_bad_instance
from tests.support.servers import is_serving, raw_channel, wait_until

Code = grpc.StatusCode


def message(data):
    text = json.dumps(data).replace("NaN", '"NaN"').replace("Infinity", '"Infinity"')
    return json_format.Parse(text, model_pb2.Instance())


INSTANCE = message(json.loads(TINY.read_text()))


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    database_url = f"sqlite:///{tmp_path_factory.mktemp('api')}/history.db"
    settings = Settings(listen="127.0.0.1:0", database_url=database_url)
    with running(SERVICE_NAMES, settings) as address:
        yield address


@pytest.fixture
def channel(address):
    with raw_channel(address) as channel:
        yield channel


@pytest.fixture
def allocate(channel):
    def allocate(**fields):
        request = allocator_pb2.AllocateRequest(**{"instance": INSTANCE} | fields)
        return AllocatorServiceStub(channel).Allocate(request, timeout=200).solution

    return allocate


@pytest.fixture
def stored(channel):
    """Returns all that storage holds."""
    stub = StorageServiceStub(channel)
    return lambda: (
        stub.ListInstances(storage_pb2.ListInstancesRequest()),
        stub.ListSolutions(storage_pb2.ListSolutionsRequest()),
    )


def failure(call, *arguments, **keywords):
    with pytest.raises(grpc.RpcError) as caught:
        call(*arguments, **keywords)
    return caught.value


def faulty_fields(error):
    assert error.code() is Code.INVALID_ARGUMENT, error.details()
    faults = error_details_pb2.BadRequest()
    assert any(detail.Unpack(faults) for detail in rpc_status.from_call(error).details)
    return [fault.field for fault in faults.field_violations]


def test_a_solution_is_stored_with_what_made_it(allocate, channel):
    solution = allocate(labels={"by": "test"})
    question = storage_pb2.GetSolutionRequest(id=solution.id)
    assert StorageServiceStub(channel).GetSolution(question).solution == solution
    assert solution.settings == model_pb2.SearchSettings(
        algorithm="bnb", evaluator="auto", time_limit_seconds=60
    )
    assert (solution.product_version, solution.labels) == (version("sparepool"), {"by": "test"})
    assert allocate().instance_id == solution.instance_id


def test_a_request_id_gets_one_answer_however_it_is_repeated(allocate):
    with ThreadPoolExecutor(4) as threads:
        answers = list(threads.map(lambda _: allocate(request_id="once"), range(4)))
    assert answers == [allocate(request_id="once")] * 4
    error = failure(allocate, request_id="once", algorithm="isa")
    assert error.code() is Code.ALREADY_EXISTS
    assert "settings" in error.details()


@each_bad_instance
def test_a_bad_instance_is_refused_by_path_everywhere(channel, allocate, stored, data, path):
    before, instance = stored(), message(data)
    evaluating = evaluator_pb2.EvaluateRequest(instance=instance, stock=[1, 1, 1])
    creating = storage_pb2.CreateInstanceRequest(instance=instance)
    for error in (
        failure(allocate, instance=instance),
        failure(EvaluatorServiceStub(channel).Evaluate, evaluating),
        failure(StorageServiceStub(channel).CreateInstance, creating),
    ):
        assert f"instance.{path}" in faulty_fields(error)
    assert stored() == before


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("instance", None),
        ("algorithm", "annealing"),
        ("evaluator", "os:system"),
        ("options", {"speed": "high"}),
        ("time_limit_seconds", 0),
        ("time_limit_seconds", math.nan),
        ("time_limit_seconds", 1e9),
        ("max_gap", 1),
        ("max_gap", -0.1),
        ("request_id", "a\0"),
    ],
)
def test_a_bad_setting_is_refused_by_name(allocate, stored, field, value):
    before = stored()
    assert faulty_fields(failure(allocate, **{field: value})) == [field]
    assert stored() == before


@pytest.mark.parametrize(
    ("stock", "path"), [([1, 1], "stock"), ([1, -1, 1], "stock[1]"), ([90_000] * 3, "stock")]
)
def test_a_bad_stock_is_refused_by_path(channel, stock, path):
    request = evaluator_pb2.EvaluateRequest(instance=INSTANCE, stock=stock)
    assert faulty_fields(failure(EvaluatorServiceStub(channel).Evaluate, request)) == [path]


def test_a_message_past_the_limit_is_refused_by_name(allocate):
    error = failure(allocate, request_id="x" * (33 * 2**20))
    assert error.code() is Code.INVALID_ARGUMENT
    assert "32 MiB" in error.details()


def test_bytes_that_are_no_message_are_bad_input(channel):
    call = channel.unary_unary("/sparepool.v1.AllocatorService/Allocate")
    assert failure(call, b"\x12\x02\xff\xfe").code() is Code.INVALID_ARGUMENT


def test_a_long_error_fits_in_the_trailers():
    faults = [Violation(f"demands[{index}]", "Ж" * 400) for index in range(10)]
    ending = status.to_status(InvalidInputError.of(faults))
    [(_, details)] = ending.trailing_metadata
    assert 3 * len(ending.details.encode()) + len(details) * 4 / 3 < 8_000
    assert ending.details.startswith("demands[0]: ЖЖ")


def test_a_bug_is_logged_and_not_shown(allocate, monkeypatch, caplog):
    monkeypatch.setattr(allocation.Allocator, "solve", lambda *_, **__: {}["private"])
    error = failure(allocate)
    assert error.code() is Code.INTERNAL
    assert "private" not in error.details()
    assert dict(error.trailing_metadata())["x-request-id"] in error.details()
    assert "KeyError: 'private'" in caplog.text


@pytest.mark.parametrize("api", ["v1", "v1alpha"])
def test_reflection_lists_services_that_all_report_their_health(address, channel, api):
    call = channel.stream_stream(
        f"/grpc.reflection.{api}.ServerReflection/ServerReflectionInfo",
        reflection_pb2.ServerReflectionRequest.SerializeToString,
        reflection_pb2.ServerReflectionResponse.FromString,
    )
    questions = [{"list_services": ""}, {"file_containing_symbol": "sparepool.v1.Solution"}]
    listing, file = call(reflection_pb2.ServerReflectionRequest(**each) for each in questions)
    assert file.file_descriptor_response.file_descriptor_proto
    own = [s.name for s in listing.list_services_response.service if s.name.startswith("sparepool")]
    assert len(own) == 4
    wait_until(lambda: all(is_serving(address, name) for name in ("", *own)))
