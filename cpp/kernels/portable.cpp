#include "kernels/table.hpp"

namespace mtrsvd::kernels {

constinit const Table portable = make_table<PlainIsa<16, 2, 4>>("portable");

}  // namespace mtrsvd::kernels
