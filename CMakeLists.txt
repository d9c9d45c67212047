cmake_minimum_required(VERSION 3.20...4.0)
project(mtrsvd_fast LANGUAGES CXX)

option(MTRSVD_PYTHON "Build the Python module outside pip, which always builds it" OFF)
option(MTRSVD_PROGRAMS "Build the benchmark executable and the core's tests" OFF)
option(MTRSVD_X86_KERNELS "Build the AVX2 and AVX-512 kernels on x86-64" ON)
option(MTRSVD_WERROR "Treat warnings as errors" OFF)
option(MTRSVD_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

if(MSVC)
  add_compile_options(/W3 /bigobj /utf-8)
  # Without the second, a mutex crashes where another module has loaded an older C++ runtime first.
  add_compile_definitions(_CRT_SECURE_NO_WARNINGS _DISABLE_CONSTEXPR_MUTEX_CONSTRUCTOR)
else()
  add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${MTRSVD_WERROR}>:-Werror>)
endif()
if(MTRSVD_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

# The system's Eigen, else the one from the cmeel-eigen package.
find_package(Eigen3 CONFIG REQUIRED PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
find_package(Threads REQUIRED)

add_library(mtrsvd STATIC
  cpp/support/threads.cpp
  cpp/kernels/portable.cpp
  cpp/linalg/bundles.cpp
  cpp/linalg/cholesky.cpp
  cpp/linalg/dispatch.cpp
  cpp/linalg/gram.cpp
  cpp/linalg/lapack.cpp
  cpp/linalg/product.cpp
  cpp/linalg/sparse.cpp
  cpp/linalg/tall_qr.cpp
  cpp/sketch/fold.cpp
  cpp/sketch/one_read.cpp
  cpp/sketch/random.cpp
  cpp/sketch/rsvd.cpp
  cpp/grid/transform.cpp
  cpp/operators/stencil.cpp
  cpp/penalty/factor.cpp
  cpp/penalty/penalty.cpp
  cpp/penalty/triangular.cpp
  cpp/solve/bidiagonalization.cpp
  cpp/solve/direct.cpp
  cpp/solve/lsqr.cpp
  cpp/iterate/cg.cpp
  cpp/iterate/cosine.cpp
  cpp/iterate/preconditioner.cpp
  cpp/constrain/box.cpp
  cpp/constrain/duals.cpp
  cpp/constrain/faces.cpp
  cpp/constrain/general.cpp
  cpp/constrain/projected.cpp
  cpp/constrain/splitting.cpp
  cpp/constrain/steps.cpp
  cpp/direct/banded.cpp
  cpp/direct/dense.cpp
  cpp/direct/diagonal.cpp
  cpp/direct/quadrature.cpp
  cpp/rules/bands.cpp
  cpp/rules/estimate.cpp
  cpp/rules/models.cpp
  cpp/rules/residuals.cpp)
target_include_directories(mtrsvd PUBLIC cpp)
target_compile_definitions(mtrsvd PUBLIC EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
target_link_libraries(mtrsvd PUBLIC Eigen3::Eigen Threads::Threads)

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !defined(__x86_64__) && !defined(_M_X64)
  #error
  #endif
  int main() {}" MTRSVD_TARGET_IS_X86)
if(MTRSVD_X86_KERNELS AND MTRSVD_TARGET_IS_X86)
  target_sources(mtrsvd PRIVATE cpp/kernels/avx2.cpp cpp/kernels/avx512.cpp)
  target_compile_definitions(mtrsvd PRIVATE MTRSVD_X86_KERNELS)
  if(MSVC)
    set(avx2 /arch:AVX2)
    set(avx512 /arch:AVX512)
  else()
    set(avx2 -mavx2 -mfma)
    set(avx512 -mavx512f -mfma)
  endif()
  set_source_files_properties(cpp/kernels/avx2.cpp PROPERTIES COMPILE_OPTIONS "${avx2}")
  set_source_files_properties(cpp/kernels/avx512.cpp PROPERTIES COMPILE_OPTIONS "${avx512}")
endif()

if(SKBUILD OR MTRSVD_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS
    cpp/bindings/module.cpp cpp/bindings/operators.cpp cpp/bindings/iterate.cpp
    cpp/bindings/sketch.cpp cpp/bindings/solve.cpp cpp/bindings/constrain.cpp
    cpp/bindings/rules.cpp cpp/bindings/blocks.cpp cpp/bindings/direct.cpp)
  target_link_libraries(_core PRIVATE mtrsvd)
  install(TARGETS _core DESTINATION mtrsvd_fast)
endif()

if(MTRSVD_PROGRAMS)
  # The scipy-openblas32 package's LAPACK if it is on CMAKE_PREFIX_PATH, else the system's.
  add_library(linked_lapack INTERFACE)
  find_library(SCIPY_OPENBLAS scipy_openblas PATH_SUFFIXES scipy_openblas32/lib)
  if(SCIPY_OPENBLAS)
    target_link_libraries(linked_lapack INTERFACE ${SCIPY_OPENBLAS})
    target_compile_definitions(linked_lapack INTERFACE MTRSVD_LAPACK_PREFIX=scipy_)
  else()
    find_package(LAPACK REQUIRED)
    target_link_libraries(linked_lapack INTERFACE LAPACK::LAPACK)
    target_compile_definitions(linked_lapack INTERFACE MTRSVD_LAPACK_PREFIX=)
  endif()

  add_executable(mtrsvd_bench benchmarks/native/main.cpp benchmarks/native/heat.cpp
    benchmarks/native/deblurring.cpp benchmarks/native/smoothing.cpp)
  add_executable(mtrsvd_tests cpp/tests/main.cpp cpp/tests/kernels.cpp cpp/tests/solve.cpp
    cpp/tests/iterate.cpp)
  target_link_libraries(mtrsvd_bench PRIVATE mtrsvd linked_lapack)
  target_link_libraries(mtrsvd_tests PRIVATE mtrsvd linked_lapack)

  enable_testing()
  add_test(NAME core COMMAND mtrsvd_tests)
  add_test(NAME bench COMMAND mtrsvd_bench --n 1600 --repeats 1 --gemm 200 --json)
  add_test(NAME one_read COMMAND mtrsvd_bench --n 1600 --repeats 1 --gemm 200 --json --one-read)
  add_test(NAME iterative COMMAND mtrsvd_bench --n 4096 --repeats 1 --gemm 200 --json --iterative)
  foreach(route banded dense diagonal)
    add_test(NAME ${route} COMMAND mtrsvd_bench --n 900 --repeats 1 --gemm 200 --json --route ${route})
  endforeach()
  set_tests_properties(bench one_read PROPERTIES PASS_REGULAR_EXPRESSION "\"error\": 0\\.0[0-4]")
  set_tests_properties(dense diagonal PROPERTIES PASS_REGULAR_EXPRESSION "\"error\": 0\\.[01]")
  set_tests_properties(iterative banded PROPERTIES PASS_REGULAR_EXPRESSION "\"error\": 0\\.(0|1[0-4])")
endif()
