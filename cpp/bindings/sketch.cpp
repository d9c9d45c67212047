// QR, the SVDs, and the scan of a dense L.
#include "bindings/bindings.hpp"
#include "linalg/tall_qr.hpp"
#include "sketch/nystrom.hpp"
#include "sketch/randomized_svd.hpp"

namespace mtrsvd::bindings {
namespace {

template <class T>
void bind_factorizations(py::module_& m) {
  m.def("orthonormalize", orthonormalize<T>, exact("A"), NoGil());
  m.def("tall_svd", tall_svd<T>, exact("A"), exact("V"), NoGil());
  m.def(
      "randomized_svd",
      [](const Operator<T>& A, View<T> U, View<T> V, const Vector<double>& kept, std::uint64_t seed,
         Index power, bool right, bool fold, Index wanted) {
        return randomized_svd<T>(A, {seed, power, right, fold, wanted}, kept, U, V);
      },
      NoGil());
  m.def("full_svd", full_svd<T>, NoGil());
}

using CombParts = std::tuple<Index, Indices, Matrix<double>>;

template <class S>
void bind_combing(py::module_& m) {
  m.def(
      "add_combed",
      [](ConstView<S> M, const CombParts& left, const CombParts& right, View<double> across,
         View<double> along) {
        const auto comb = [](const auto&... parts) { return Comb{parts...}; };
        add_combed<S>(M, std::apply(comb, left), std::apply(comb, right), across, along);
      },
      exact("M"), py::arg("left"), py::arg("right"), exact("across"), exact("along"), NoGil());
}

void bind_one_read(py::module_& m) {
  bind_combing<double>(m);
  bind_combing<float>(m);
  m.def("clear", clear<double>, exact("A"), NoGil());
  m.def("random_combs", [](Index rows, Index cols, std::uint64_t seed) {
    const auto parts = [](const Comb& c) { return CombParts{c.teeth, c.tooth, c.weights}; };
    return std::pair{parts(random_comb(rows, kPsiTeeth, seed)),
                     parts(random_comb(cols, kOmegaTeeth, seed))};
  });
  m.def(
      "nystrom_svd",
      [](ConstView<double> Y, bool y_transposed, ConstView<double> Z, bool z_transposed,
         const CombParts& psi, double floor, Index wanted, View<double> U, View<double> V) {
        const auto& [teeth, tooth, weights] = psi;
        return nystrom_svd({Y, y_transposed}, {Z, z_transposed}, {teeth, tooth, weights}, floor,
                           wanted, U, V);
      },
      NoGil());
}

template <class Word>
std::optional<Indices> nonzeros(const Eigen::Ref<const Vector<Word>>& words, Index limit) {
  std::vector<Index> positions;
  if (!find_nonzeros(words.data(), words.size(), limit, positions)) return std::nullopt;
  return Eigen::Map<Vector<Index>>(positions.data(), std::ssize(positions)).cast<std::int64_t>();
}

}  // namespace

void bind_sketch(py::module_& m) {
  m.def("nonzeros", nonzeros<std::uint64_t>, exact("words"), py::arg("limit"), NoGil());
  m.def("nonzeros", nonzeros<std::uint32_t>, exact("words"), py::arg("limit"), NoGil());
  bind_factorizations<double>(m);
  bind_factorizations<Complex>(m);
  bind_one_read(m);
}

}  // namespace mtrsvd::bindings
