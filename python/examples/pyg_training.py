"""Trains a graph convolutional network on a graph of similar digits, and on a sample of it."""

import statistics
import time

import torch
from cn_ooc.pyg import Sparsify
from sklearn.datasets import load_digits
from sklearn.neighbors import kneighbors_graph
from torch_geometric.data import Data
from torch_geometric.nn import GCN
from torch_geometric.utils import from_scipy_sparse_matrix, to_undirected

pixels, digits = load_digits(return_X_y=True)
edges, _ = from_scipy_sparse_matrix(kneighbors_graph(pixels, 100))
whole = Data(
    x=torch.tensor(pixels / 16).float(), y=torch.tensor(digits), edge_index=to_undirected(edges)
)
is_labelled = torch.arange(len(digits)) % 10 == 0


def train(data: Data, seed: int) -> tuple[float, float]:
    """The accuracy on the unlabelled nodes, and the seconds that training took."""
    torch.manual_seed(seed)
    model = GCN(64, 16, num_layers=2, out_channels=10, cached=True)
    optimiser, started = torch.optim.Adam(model.parameters(), lr=0.03), time.perf_counter()
    for _ in range(100):
        optimiser.zero_grad()
        scores = model(data.x, data.edge_index, data.edge_weight)
        torch.nn.functional.cross_entropy(scores[is_labelled], data.y[is_labelled]).backward()
        optimiser.step()
    is_right = scores.argmax(dim=1) == data.y
    return float(is_right[~is_labelled].float().mean()), time.perf_counter() - started


started = time.perf_counter()
sample = Sparsify(eps=0.5, fit=True)(whole)
seconds = time.perf_counter() - started
print(f"kept {sample.num_edges:,} of {whole.num_edges:,} arcs in {seconds:.1f} s")

for name, data in (("whole", whole), ("sample", sample)):
    accuracy, seconds = map(
        statistics.mean, zip(*(train(data, seed) for seed in range(3)), strict=True)
    )
    print(f"{name}: accuracy {accuracy:.3f}, {seconds:.1f} s")
