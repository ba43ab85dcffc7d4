"""Restore blurred, noisy CT images by entropy-weighted shrinkage. For teaching and research, not diagnosis.

The paper's five methods are in `methods`, and the loop they share is in `solver`. `plus` is the self-tuned
ERIWSTA+, and `scans` reads and writes files.
"""

from .blur import Blur, degrade
from .kernels import box_kernel, disc_kernel, gaussian_kernel, motion_kernel, parse_kernel
from .methods import ERIWSTA, IRL1, ISTA, METHODS, NW4, WLP, Method
from .metrics import entropy, mae, psnr, sparsity, ssim
from .phantom import shepp_logan
from .plus import (
    Recipe,
    Restoration,
    SavedSettings,
    choose_recipe,
    estimate_blur,
    flat_regions,
    noise_level,
    psf_kernel,
    read_settings,
    restore,
    settings_json,
    wiener,
)
from .presets import paper_methods, tuned_methods, tuned_view_methods
from .projector import FewViews, Projector, few_views, views_truth
from .samples import ct_sample, reduce_to, sample_truth, scan_truth, to_unit_range
from .scans import (
    Limits,
    Scan,
    ScanError,
    ScanReader,
    SeveralSeries,
    list_series,
    open_scan,
    read_scan,
    to_dicom,
    to_nifti,
    to_npy,
    to_png,
    to_tiff,
)
from .series import SeriesResult, restore_series
from .shrinkage import soft
from .solver import Solution, Step, solve
from .tuning import Tuning, sweep, tune
from .wavelets import Wavelet

__all__ = [
    "ERIWSTA",
    "IRL1",
    "ISTA",
    "METHODS",
    "NW4",
    "WLP",
    "Blur",
    "FewViews",
    "Limits",
    "Method",
    "Projector",
    "Recipe",
    "Restoration",
    "SavedSettings",
    "Scan",
    "ScanError",
    "ScanReader",
    "SeriesResult",
    "SeveralSeries",
    "Solution",
    "Step",
    "Tuning",
    "Wavelet",
    "box_kernel",
    "choose_recipe",
    "ct_sample",
    "degrade",
    "disc_kernel",
    "entropy",
    "estimate_blur",
    "few_views",
    "flat_regions",
    "gaussian_kernel",
    "list_series",
    "mae",
    "motion_kernel",
    "noise_level",
    "open_scan",
    "paper_methods",
    "parse_kernel",
    "psf_kernel",
    "psnr",
    "read_scan",
    "read_settings",
    "reduce_to",
    "restore",
    "restore_series",
    "sample_truth",
    "scan_truth",
    "settings_json",
    "shepp_logan",
    "soft",
    "solve",
    "sparsity",
    "ssim",
    "sweep",
    "to_dicom",
    "to_nifti",
    "to_npy",
    "to_png",
    "to_tiff",
    "to_unit_range",
    "tune",
    "tuned_methods",
    "tuned_view_methods",
    "views_truth",
    "wiener",
]
