"""Work that would never end shows its progress, lets other threads run, and answers Ctrl-C."""

import signal
import subprocess
import sys

import pyarrow
import pytest

import graphtap

PRELUDE = """
import graphtap, itertools, networkx, os, pyarrow, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
batch = pyarrow.record_batch({"src": range(100_000), "dst": range(1, 100_001)})
endless = pyarrow.RecordBatchReader.from_batches(batch.schema, itertools.repeat(batch))
pipe = f"/dev/fd/{os.pipe()[0]}"
star = [(0, leaf) for leaf in range(1, 200_000)]
"""

WORK = [
    "graphtap.estimate(endless, progress=True)",
    "graphtap.estimate(pipe, progress=True)",
    "graphtap.Sampler().add_many(itertools.repeat((1, 2)), progress=True)",
    "graphtap.evaluate(batch, 'exact', runs=10_000, progress=True)",
    "graphtap.triples(star, method='direct', weight='neighbourhood', progress=True)",
]


@pytest.mark.parametrize("work", WORK)
def test_ctrl_c_ends_it(work):
    code = f"{PRELUDE}\ntry: {work}\nexcept KeyboardInterrupt: print('stopped')"
    with subprocess.Popen(
        [sys.executable, "-I", "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            shown = b""
            while shown.count(b" s") < 5:
                more = child.stderr.read1()
                assert more, shown
                shown += more
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == b"stopped\n" and child.returncode == 0
        finally:
            child.kill()


def test_ctrl_c_in_a_streams_own_code_is_still_that():
    def batches():
        raise KeyboardInterrupt
        yield

    reader = pyarrow.RecordBatchReader.from_batches(pyarrow.schema({"src": "int8", "dst": "int8"}), batches())
    with pytest.raises(KeyboardInterrupt):
        graphtap.estimate(reader)


def test_another_thread_runs_meanwhile():
    # The count ends only once this thread has written to its pipe, of which the count has read a part by then.
    code = f"""{PRELUDE}
import concurrent.futures
read, write = os.pipe()
with concurrent.futures.ThreadPoolExecutor() as pool:
    figures = pool.submit(graphtap.estimate, f"/dev/fd/{{read}}", progress=False)
    for _ in range(100):
        os.write(write, b"1 2\\n" * 10_000)
    os.close(write)
    print(figures.result().records)
"""
    done = subprocess.run([sys.executable, "-I", "-c", code], capture_output=True, timeout=120, check=True)
    assert (done.stdout, done.stderr) == (b"1000000\n", b"")


def test_a_function_is_told_the_share_and_may_stop_the_work(payments):
    shares = []

    def watch(share):
        shares.append(share)
        if share and share < 1 and len(set(shares)) > 3:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        graphtap.evaluate(payments, "exact", runs=10_000, progress=watch)
    assert 0 < shares[-1] < 1
