"""The Wiener filter, at its best, as a yardstick for the other methods."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, as_image, as_kernel

BALANCES = (1e-9, 1e3)


def wiener(observed: ArrayLike, kernel: ArrayLike, truth: ArrayLike) -> tuple[Array, float]:
    """scikit-image's Wiener filter, with the balance that brings it closest to `truth`.

    It is X = H*·B / (|H|² + balance·|L|²), where L is the Laplacian. Raising the balance smooths more.
    The filter takes an image to be periodic, so it is given the image beside its three mirror images,
    which is periodic and has the borders that the blur assumes.

    Returns
    -------
    image : array
        In the shape, units and precision of `observed`.
    balance : float
        The one with the least squared error, from 1e-9 to 1e3 for a kernel that sums to one.

    Examples
    --------
    >>> from eriwsta_core import box_kernel, degrade, psnr, shepp_logan
    >>> truth = shepp_logan(64)
    >>> observed = degrade(truth, box_kernel(5))
    >>> image, balance = wiener(observed, box_kernel(5), truth)
    >>> psnr(image, truth) > psnr(observed, truth) + 2
    True
    """
    from scipy import optimize
    from skimage import restoration
    from skimage.restoration import uft

    image = as_image(observed, "observed")
    true = as_image(truth, "truth", image.shape).astype(np.float64)
    taps = as_kernel(kernel, image.shape)
    gain = float(np.abs(taps).sum())
    rows, columns = image.shape
    # The Laplacian needs three pixels each way.
    margins = [(0, side if side > 1 else 3) for side in image.shape]
    mirrored = np.pad(image.astype(np.float64), margins, "symmetric") / gain
    spectrum_shape = mirrored.shape
    transfer = uft.ir2tf(taps / gain, spectrum_shape)
    laplacian, _ = uft.laplacian(2, spectrum_shape)

    def filtered(exponent: float) -> Array:
        return restoration.wiener(mirrored, transfer, 10**exponent, laplacian, clip=False)[:rows, :columns]

    best = optimize.minimize_scalar(
        lambda exponent: np.log(np.mean((filtered(exponent) - true) ** 2) + 1e-300),
        bounds=np.log10(BALANCES),
        method="bounded",
        options={"xatol": 0.03},
    ).x
    return filtered(best).astype(image.dtype), float(10**best * gain**2)
