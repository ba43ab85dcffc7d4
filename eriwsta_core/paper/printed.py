"""The results in Tables 2 and 3 of Wu, Wei, Li, Yao and Teng, arXiv:2112.11706.

The parameters beside them are `presets.paper_methods`.
"""

#: MAE after 100 iterations, by noise level and method.
PRINTED_MAE = {
    1e-2: {
        "ISTA": 5.312077e-7,
        "IRL1": 5.228672e-7,
        "WLP": 5.228672e-7,
        "NW4": 5.410231e-7,
        "ERIWSTA": 5.218246e-7,
    },
    1e-3: {
        "ISTA": 5.122013e-7,
        "IRL1": 5.018340e-7,
        "WLP": 5.018339e-7,
        "NW4": 5.410231e-7,
        "ERIWSTA": 5.005524e-7,
    },
}
