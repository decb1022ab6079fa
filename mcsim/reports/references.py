"""The works that a report may cite."""

import re

_WORKS = {
    "Andrews 1991": "Andrews, D. W. K. (1991). Heteroskedasticity and autocorrelation consistent "
    "covariance matrix estimation. Econometrica 59, 817–858.",
    "Andrews and Ploberger 1994": "Andrews, D. W. K. and Ploberger, W. (1994). Optimal tests when "
    "a nuisance parameter is present only under the alternative. Econometrica 62, 1383–1414.",
    "Batsidis et al.": "Batsidis, A., Martín, N., Pardo, L. and Zografos, K. A procedure for the "
    "change point problem in parametric models based on φ-divergence test-statistics.",
    "Bradley 1978": "Bradley, J. V. (1978). Robustness? British Journal of Mathematical and "
    "Statistical Psychology 31, 144–152.",
    "Buishand 1982": "Buishand, T. A. (1982). Some methods for testing the homogeneity of rainfall "
    "records. Journal of Hydrology 58, 11–27.",
    "Davidson and MacKinnon 1998": "Davidson, R. and MacKinnon, J. G. (1998). Graphical methods "
    "for investigating the size and power of hypothesis tests. The Manchester School 66, 1–26.",
    "Horváth and Serbinowska 1995": "Horváth, L. and Serbinowska, M. (1995). Testing for changes "
    "in multinomial observations: the Lindisfarne scribes problem. Scandinavian Journal of "
    "Statistics 22, 371–384.",
    "Kiefer 1959": "Kiefer, J. (1959). K-sample analogues of the Kolmogorov–Smirnov and "
    "Cramér–von Mises tests. Annals of Mathematical Statistics 30, 420–447.",
    "Killick et al. 2012": "Killick, R., Fearnhead, P. and Eckley, I. A. (2012). Optimal detection "
    "of changepoints with a linear computational cost. Journal of the American Statistical "
    "Association 107, 1590–1598.",
    "Pettitt 1979": "Pettitt, A. N. (1979). A non-parametric approach to the change-point problem. "
    "Applied Statistics 28, 126–135.",
    "Shao and Zhang 2010": "Shao, X. and Zhang, X. (2010). Testing for change points in time "
    "series. Journal of the American Statistical Association 105, 1228–1240.",
    "Vostrikova 1981": "Vostrikova, L. (1981). Detecting disorder in multidimensional random "
    "processes. Soviet Mathematics Doklady 24, 55–59.",
    "Worsley 1983": "Worsley, K. J. (1983). The power of likelihood ratio and cumulative sum tests "
    "for a change in a binomial probability. Biometrika 70, 455–464.",
}


def cited_in(text: str) -> list[str]:
    plain = re.sub("[()]", "", text)
    return [work for citation, work in _WORKS.items() if citation in plain]
