"""The catalogue's formulas in TeX.

Each is found by its plain text, so one that is corrected in the catalogue cannot stay wrong here.
"""

import re

TEX = {
    "qℓ / (4 E₁²)": r"\frac{q\ell}{4E_1^2}",
    "q Γ²(ℓ+½) / (π Γ²(ℓ) E₁²)": r"\frac{q\,\Gamma^2(\ell+1/2)}{\pi\,\Gamma^2(\ell)\,E_1^2}",
    "q f / (4 r̄²)": r"\frac{qf}{4\bar{r}^2}",
    "(nqℓ − 1) / (π n E₂)": r"\frac{nq\ell-1}{\pi nE_2}",
    "qℓ / (π E₂)": r"\frac{q\ell}{\pi E_2}",
    "q (ℓ − 1) E₋₂ / π": r"\frac{q(\ell-1)E_{-2}}{\pi}",
    "q (qℓ − 1) / (π Σ r²)": r"\frac{q(q\ell-1)}{\pi\sum r^2}",
    "q (2ℓ − 1) E₋₁ / (π E₁) − qℓ / (π E₂)": (
        r"\frac{q(2\ell-1)E_{-1}}{\pi E_1}-\frac{q\ell}{\pi E_2}"
    ),
    "Σ c ln(λ/k) − (k+c) ln(1 + λa/k) + ln Γ(k+c) − ln Γ(k)": (
        r"\sum[c\,\ln(\lambda/k)-(k+c)\,\ln(1+\lambda a/k)+\ln\,\Gamma(k+c)-\ln\,\Gamma(k)]"
    ),
    "√(λ₁λ₂)": r"\sqrt{\lambda_1\lambda_2}",
    "√(`pollard` × `pollard-tree`)": r"\sqrt{\text{pollard}\times\text{pollard-tree}}",
    "(`pollard` + `pollard-tree`) / 2": r"\frac{\text{pollard}+\text{pollard-tree}}{2}",
    "q Γ(N₁) Γ(N₂) / (π Γ(N₁−½) Γ(N₂−½) √(Σr₁² Σr₂²))": (
        r"\frac{q\,\Gamma(N_1)\,\Gamma(N_2)}"
        r"{\pi\,\Gamma(N_1-1/2)\,\Gamma(N_2-1/2)\sqrt{\sum r_1^2\sum r_2^2}}"
    ),
    "Γ²(k+½) / (π Γ²(k) r̄ₖ²)": r"\frac{\Gamma^2(k+1/2)}{\pi\,\Gamma^2(k)\,\bar{r}_k^2}",
    "(nk − 1) / (π Σ rₖ²)": r"\frac{nk-1}{\pi\sum r_k^2}",
    "(nk − 1) / (nπ) × mean(rₖ⁻²)": r"\frac{nk-1}{n\pi}\,\text{mean}(r_k^{-2})",
    "k / (π median(rₖ)²)": r"\frac{k}{\pi\,\text{median}(r_k)^2}",
    "k / (π r̄ₖ r̄ₖ₊₁)": r"\frac{k}{\pi\,\bar{r}_k\,\bar{r}_{k+1}}",
    "k / (π ((rₖ + rₖ₊₁) / 2)²)": r"\frac{k}{\pi\,((r_k+r_{k+1})/2)^2}",
    "nk / ΣΣ Aⱼ": r"\frac{nk}{\sum\sum A_j}",
    "Aⱼ = π rⱼ (rⱼ₊₁ − rⱼ₋₁)": r"A_j=\pi r_j(r_{j+1}-r_{j-1})",
    "r₀ = √ln 2 r₁": r"r_0=\sqrt{\ln\,2}\,r_1",
    "0.767 / mean(r₂²) − 0.065 / mean(r₁²)": (
        r"\frac{0.767}{\text{mean}(r_2^2)}-\frac{0.065}{\text{mean}(r_1^2)}"
    ),
    "(m − 1) / (nπ r²)": r"\frac{m-1}{n\pi r^2}",
    "m = n^⅔": r"m=n^{2/3}",
    "r̄ₖ = Γ(α−½) Γ(k+½) / (√(πβ) Γ(α) Γ(k))": (
        r"\bar{r}_k=\frac{\Gamma(\alpha-1/2)\,\Gamma(k+1/2)}"
        r"{\sqrt{\pi\beta}\,\Gamma(\alpha)\,\Gamma(k)}"
    ),
    "mean(rₖ²) = k / (πβ(α−1))": r"\text{mean}(r_k^2)=\frac{k}{\pi\beta(\alpha-1)}",
    "Σ F / g": r"\sum F/g",
    "(nk − 1) / (w Σ Lₖ)": r"\frac{nk-1}{w\sum L_k}",
    "(nk − 1) / Σ area of the union of the k discs searched": (
        r"\frac{nk-1}{\sum\text{area of the union of the k discs searched}}"
    ),
    "k / (2^1.5 r̄ₖ t̄ₖ)": r"\frac{k}{2^{1.5}\,\bar{r}_k\,\bar{t}_k}",
    "√2 Γ²(k+½) / (π Γ²(k) r̄ₖ t̄ₖ)": (
        r"\frac{\sqrt{2}\,\Gamma^2(k+1/2)}{\pi\,\Gamma^2(k)\,\bar{r}_k\,\bar{t}_k}"
    ),
    "(nk − 1) / (nπ √(mean(rₖ²) mean(zₖ²)))": (
        r"\frac{nk-1}{n\pi\sqrt{\text{mean}(r_k^2)\,\text{mean}(z_k^2)}}"
    ),
    "(0.35 + 0.01 share(t₁ > 2r₁)) / (r̄₁ t̄₁)": (
        r"\frac{0.35+0.01\,\text{share}(t_1>2r_1)}{\bar{r}_1\,\bar{t}_1}"
    ),
    "(0.44 + 0.08 share(t₁ > 2r₁)) / √(mean(r₁²) mean(t₁²))": (
        r"\frac{0.44+0.08\,\text{share}(t_1>2r_1)}{\sqrt{\text{mean}(r_1^2)\,\text{mean}(t_1^2)}}"
    ),
    "(0.45 + 0.08 share(t₁ > 1.5r₁)) / √(mean(r₁²) mean(t₁²))": (
        r"\frac{0.45+0.08\,\text{share}(t_1>1.5r_1)}{\sqrt{\text{mean}(r_1^2)\,\text{mean}(t_1^2)}}"
    ),
    "d (b^A₁ + b^A₂) / 2a": r"\frac{d\,(b^{A_1}+b^{A_2})}{2a}",
}
_PLAIN = re.compile("|".join(map(re.escape, sorted(TEX, key=len, reverse=True))))


def typeset(formula):
    def tex(match):
        full_size = TEX[match[0]].replace(r"\frac", r"\dfrac")
        return f"${full_size}$"

    return _PLAIN.sub(tex, formula)
