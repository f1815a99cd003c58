"""Clusters scikit-learn's digits on a kernel graph, and on a sample of its edges."""

import time

import cn_ooc
import numpy as np
import scipy.sparse
from sklearn.cluster import spectral_clustering
from sklearn.datasets import load_digits
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.pairwise import rbf_kernel

pixels, digits = load_digits(return_X_y=True)
kernel = rbf_kernel(pixels, gamma=0.003)
np.fill_diagonal(kernel, 0)
whole = scipy.sparse.csr_array(kernel)

started = time.perf_counter()
result = cn_ooc.sparsify(whole, eps=0.3, fit=True)
print(f"{result!r} in {time.perf_counter() - started:.1f} s")

for name, graph in (("whole", whole), ("sample", result.to_scipy())):
    started = time.perf_counter()
    clusters = spectral_clustering(graph, n_clusters=10, random_state=0)
    seconds = time.perf_counter() - started
    agreement = adjusted_rand_score(digits, clusters)
    print(f"{name}: agreement with the digits {agreement:.3f}, {seconds:.1f} s")
