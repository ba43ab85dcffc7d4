"""Filter groups of similar patches, each with the noise of its own place.

A first restoration, the pilot, says which 6 × 6 patches near each point look alike, and what they have in
common: their covariance C. With N the covariance of the noise there, each noisy patch z of the group becomes

    z − N·(C + N)⁻¹·(z − mean)

which is the Wiener filter, as in the second step of non-local Bayes denoising. Unlike a cosine frame, N tells
one diagonal from the other, so streaks go at any angle. C brings back faint detail that the pilot dimmed.
"""

import numpy as np

from ...checks import Array
from ...compiled import group_loops as loops
from ..noise import Noise
from ..progress import Pulse, nothing

SIDE = 6
MEMBERS = 32  # The patches in a group,
REACH = 4  # from this far at most. Searching further gains nothing on CT.
STEP = 4  # The distance between groups.


def filter_groups(observed: Array, pilot: Array, noise: Noise, pulse: Pulse = nothing) -> Array:
    """The weighted mean of every filtered patch that covers each pixel, for float32 images."""
    margin, span = REACH + SIDE, 2 * REACH + 1
    noisy, clean = (np.pad(each, margin, "symmetric") for each in (observed, pilot))
    sums, weights = np.zeros((2, noisy.size), np.float32)
    tops, lefts = (np.arange(REACH, side - margin + 1, STEP) for side in noisy.shape)
    width = noisy.shape[1]
    offsets, neighbours = (np.add.outer(np.arange(n) * width, np.arange(n)).ravel() for n in (SIDE, span))
    window = np.outer(*[np.kaiser(SIDE, 3)] * 2).ravel().astype(np.float32)
    # The loop takes its matrices four at a time.
    spare = -len(noise.levels) % 4
    covariances = np.pad(noise.covariances(SIDE).reshape(-1, SIDE**4), [(0, spare), (0, 0)])
    distances = np.empty((len(lefts), span**2), np.float32)
    for top in tops:
        loops.distances(distances, clean, top, SIDE, STEP, REACH)
        distances[:, span**2 // 2] = -1  # A patch is in its own group, however many equal it.
        nearest = np.argpartition(distances, MEMBERS, axis=1)[:, :MEMBERS]
        corners = ((top - REACH) * width + lefts[:, None] - REACH + neighbours[nearest]).astype(np.uint64)
        levels = np.zeros((len(lefts), len(covariances)), np.float32)
        levels[:, : len(noise.levels)] = noise.at(top + SIDE // 2 - margin, lefts + SIDE // 2 - margin).T
        images = sums, weights, noisy.ravel(), clean.ravel()
        loops.filter_groups(*images, corners, levels, covariances, offsets.astype(np.uint64), window)
        pulse()
    inner = np.s_[margin:-margin, margin:-margin]
    return sums.reshape(noisy.shape)[inner] / weights.reshape(noisy.shape)[inner]
