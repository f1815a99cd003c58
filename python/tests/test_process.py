"""The module as a guest in a process: threads, signals, forks, progress and memory."""

import os
import pty
import signal
import subprocess
import sys
import threading
import time
import types

import cn_ooc
import numpy as np
import pytest
from cn_ooc import _jobs
from support import kept


@pytest.fixture(scope="module")
def large():
    return np.random.default_rng(0).integers(0, 40_000, (3_000_000, 2))


@pytest.mark.parametrize("task", ["reading", "counting", "searching"])
def test_ctrl_c_stops_a_stage_and_cleans_up(folder, large, monkeypatch, task):
    def interrupt(_, line, notices):
        if task in (line or ""):
            signal.raise_signal(signal.SIGINT)

    # In a background job it is ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(_jobs.Display, "show", interrupt)
    with pytest.raises(KeyboardInterrupt):
        cn_ooc.sparsify(
            np.tile(large, (4, 1)) if task == "reading" else large, eps=0.3, fit=True, threads=1
        )
    assert not list(folder.iterdir())


def test_other_threads_run_meanwhile_and_may_share_a_graph(large):
    graph, results, ticks = cn_ooc.Graph.build(large), [], 0
    threads = [
        threading.Thread(target=lambda: results.append(graph.sparsify(keep=0.1))) for _ in "ab"
    ]
    for thread in threads:
        thread.start()
    while any(thread.is_alive() for thread in threads):
        ticks += not results
        time.sleep(0.001)
    assert ticks > 10 and np.array_equal(results[0].weight, results[1].weight)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_uses_a_temporary_graph_and_leaves_it(folder, edges):
    with cn_ooc.Graph.build(edges) as graph:
        expected = kept(graph.sparsify(keep=500))
        if (child := os.fork()) == 0:
            is_same = kept(graph.sparsify(keep=500)) == expected
            graph.close()
            os._exit(0 if is_same else 1)
        assert os.waitpid(child, 0)[1] == 0 and list(folder.iterdir())
    assert not list(folder.iterdir())
    with pytest.raises(ValueError, match="closed"):
        graph.stats()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_child_works_though_another_thread_was_in_the_module(edges):
    is_done = threading.Event()

    def work():
        while not is_done.is_set():
            cn_ooc.sparsify(edges[:50], keep=20)

    (thread := threading.Thread(target=work)).start()
    try:
        for _ in range(40):
            if (child := os.fork()) == 0:
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.alarm(30)
                os._exit(cn_ooc.sparsify(edges, keep=500).edges_kept != 500)
            assert os.waitpid(child, 0)[1] == 0
    finally:
        is_done.set()
        thread.join()


@pytest.mark.parametrize("has_writer", [False, True])
def test_ctrl_c_stops_the_wait_for_a_pipe(has_writer):
    os.mkfifo("pipe")
    ends = [os.open("pipe", os.O_RDWR)] if has_writer else []
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        cn_ooc.sparsify("pipe", keep=0.5)
    for end in ends:
        os.close(end)


def test_a_temporary_store_is_its_owners_alone(folder, edges):
    with cn_ooc.Graph.build(edges):
        modes = [path.stat().st_mode for path in folder.rglob("*") if path.stat().st_size]
    assert len(modes) > 4 and not any(mode & 0o077 for mode in modes)


def test_progress_shows_in_a_terminal_and_in_a_notebook(edges, monkeypatch):
    monkeypatch.setattr(_jobs, "PATIENCE", 0)
    reader, terminal = pty.openpty()
    with open(terminal, "w") as stderr:
        monkeypatch.setattr(sys, "stderr", stderr)
        cn_ooc.sparsify(edges, keep=500)
        assert b"\rcn-ooc: " in os.read(reader, 4096)

    shown = []
    output = types.SimpleNamespace(update=lambda text, raw: shown.append(text["text/plain"]))
    display = types.SimpleNamespace(display=lambda text, **_: output.update(text, True) or output)
    shell = types.SimpleNamespace(kernel=None)
    monkeypatch.setitem(
        sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell, display=display)
    )
    cn_ooc.sparsify(edges, keep=500, quiet=True)
    assert not shown
    cn_ooc.sparsify(edges, keep=500)
    assert shown[0].startswith("cn-ooc: ") and shown[-1] == ""


PEAK = "int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) << 10"


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_call_adds_no_more_than_memory_and_its_result():
    program = f"""
import numpy, scipy.sparse, cn_ooc
edges = numpy.random.default_rng(0).integers(0, 50_000, (12_000_000, 2), dtype='i4')
before = {PEAK}
matrix = cn_ooc.sparsify(edges, keep=0.1, memory='48M').to_scipy()
assert ({PEAK}) - before <= (48 << 20) + 12 * matrix.nnz
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_command_stays_within_its_memory_and_needs_no_numpy(command):
    command("generate groups --nodes 9000 --edges 4000000 -o graph.tsv")
    program = f"""
import sys, cn_ooc.__main__
sys.argv[1:] = 'run graph.tsv --keep 10% --memory 48M --quiet'.split()
assert cn_ooc.__main__.main() == 0 and 'numpy' not in sys.modules
assert ({PEAK}) <= 48 << 20
"""
    subprocess.run([sys.executable, "-c", program], check=True)
