"""Restore blurred, noisy CT images by entropy-weighted shrinkage. For teaching and research, not diagnosis."""

from .blur import Blur, degrade
from .kernels import box_kernel, disc_kernel, gaussian_kernel, motion_kernel, parse_kernel
from .methods import ERIWSTA, IRL1, ISTA, METHODS, NW4, WLP, Method
from .metrics import entropy, mae, psnr, sparsity, ssim
from .phantom import shepp_logan
from .samples import ct_sample, reduce_to, to_unit_range
from .solver import Solution, Step, solve
from .wavelets import Wavelet
