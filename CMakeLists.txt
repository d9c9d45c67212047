cmake_minimum_required(VERSION 3.20...4.0)
file(STRINGS pyproject.toml version REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(mtrsvd_fast VERSION ${version} LANGUAGES CXX)

option(MTRSVD_PYTHON "Build the Python module outside pip, which always builds it" OFF)
option(MTRSVD_PROGRAMS "Build the benchmark executable and the core's tests" OFF)
option(MTRSVD_UNITY "Compile each directory as one file, which is faster from scratch" ON)
option(MTRSVD_X86_KERNELS "Build the AVX2 and AVX-512 kernels on x86-64" ON)
option(MTRSVD_WERROR "Treat warnings as errors" OFF)
option(MTRSVD_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

if(MSVC)
  add_compile_options(/W3 /bigobj /utf-8)
  # Without the second, a mutex crashes where another module has loaded an older C++ runtime first.
  add_compile_definitions(_CRT_SECURE_NO_WARNINGS _DISABLE_CONSTEXPR_MUTEX_CONSTRUCTOR)
else()
  add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${MTRSVD_WERROR}>:-Werror>)
  # GCC takes a source file for a header once it is included in its directory's unit.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  # It also spends a seventh of its time collecting garbage, unless it may first take this many kB.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=700000>)
endif()
if(MTRSVD_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

# pip hides a build's output, so this line goes straight to the terminal, if there is one.
if(SKBUILD)
  set(terminal /dev/tty)
  if(CMAKE_HOST_WIN32)
    set(terminal CON)
  endif()
  execute_process(
    COMMAND ${CMAKE_COMMAND} -E echo "\nmtrsvd-fast is compiling its C++ core. That takes a few minutes."
    OUTPUT_FILE ${terminal} ERROR_QUIET RESULT_VARIABLE ignored)
endif()

# A directory's files then share one copy of Eigen's templates, so their private names must differ.
function(compile_by_directory target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${MTRSVD_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(source ${ARGN})
    cmake_path(GET source PARENT_PATH directory)
    cmake_path(GET directory FILENAME name)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${name})
  endforeach()
endfunction()

# The system's Eigen, else the one from the cmeel-eigen package.
find_package(Eigen3 CONFIG REQUIRED PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
find_package(Threads REQUIRED)

# The core, without a LAPACK: Python lends it SciPy's, and the library below links one.
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS cpp/src/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/(kernels|api)/[^/]*$")
add_library(mtrsvd_core OBJECT ${core_sources} cpp/src/kernels/portable.cpp)
compile_by_directory(mtrsvd_core ${core_sources})
target_include_directories(mtrsvd_core PUBLIC cpp/include cpp/src)
# Eigen's blocks are freed by whoever holds them last, so all must agree on their alignment.
target_compile_definitions(mtrsvd_core PUBLIC EIGEN_MAX_ALIGN_BYTES=64 EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
target_link_libraries(mtrsvd_core PUBLIC Eigen3::Eigen Threads::Threads)
target_precompile_headers(mtrsvd_core PRIVATE cpp/src/support/precompiled.hpp)
file(GLOB kernel_sources cpp/src/kernels/*.cpp)
set_source_files_properties(${kernel_sources} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !defined(__x86_64__) && !defined(_M_X64)
  #error
  #endif
  int main() {}" MTRSVD_TARGET_IS_X86)
if(MTRSVD_X86_KERNELS AND MTRSVD_TARGET_IS_X86)
  target_sources(mtrsvd_core PRIVATE cpp/src/kernels/avx2.cpp cpp/src/kernels/avx512.cpp)
  target_compile_definitions(mtrsvd_core PRIVATE MTRSVD_X86_KERNELS)
  if(MSVC)
    set(avx2 /arch:AVX2)
    set(avx512 /arch:AVX512)
  else()
    set(avx2 -mavx2 -mfma)
    set(avx512 -mavx512f -mfma)
  endif()
  # GCC does not align Windows' stack for the wide vectors that it spills there (its bug 54412).
  if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    list(APPEND avx2 -Wa,-muse-unaligned-vector-move)
    list(APPEND avx512 -Wa,-muse-unaligned-vector-move)
  endif()
  set_source_files_properties(cpp/src/kernels/avx2.cpp PROPERTIES COMPILE_OPTIONS "${avx2}")
  set_source_files_properties(cpp/src/kernels/avx512.cpp PROPERTIES COMPILE_OPTIONS "${avx512}")
endif()

if(SKBUILD OR MTRSVD_PYTHON)
  if(NOT CMAKE_CROSSCOMPILING)
    set(interpreter Interpreter)
  endif()
  find_package(Python 3.11 REQUIRED COMPONENTS ${interpreter} Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  compile_by_directory(_core ${binding_sources})
  target_link_libraries(_core PRIVATE mtrsvd_core)
  install(TARGETS _core DESTINATION mtrsvd_fast)
endif()

if(SKBUILD OR (MTRSVD_PYTHON AND NOT MTRSVD_PROGRAMS))
  return()
endif()

# The core with the public interface, and with a LAPACK: that of the scipy-openblas32 package if it
# is on CMAKE_PREFIX_PATH, else the system's.
add_library(mtrsvd_api OBJECT cpp/src/api/api.cpp)
target_compile_definitions(mtrsvd_api PRIVATE mtrsvd_EXPORTS)
target_link_libraries(mtrsvd_api PUBLIC mtrsvd_core)
find_library(SCIPY_OPENBLAS scipy_openblas PATH_SUFFIXES scipy_openblas32/lib)
if(SCIPY_OPENBLAS)
  target_link_libraries(mtrsvd_api PUBLIC ${SCIPY_OPENBLAS})
  target_compile_definitions(mtrsvd_api PUBLIC MTRSVD_LAPACK_PREFIX=scipy_)
else()
  find_package(LAPACK REQUIRED)
  target_link_libraries(mtrsvd_api PUBLIC LAPACK::LAPACK)
  target_compile_definitions(mtrsvd_api PUBLIC MTRSVD_LAPACK_PREFIX=)
endif()

# It is always shared: that hides its instances of Eigen's templates from a program's own.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
add_library(mtrsvd SHARED)
add_library(mtrsvd::mtrsvd ALIAS mtrsvd)
target_link_libraries(mtrsvd PRIVATE mtrsvd_api mtrsvd_core PUBLIC Eigen3::Eigen)
target_include_directories(mtrsvd INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>)
target_compile_features(mtrsvd INTERFACE cxx_std_17)
set_target_properties(mtrsvd PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/mtrsvd)
configure_file(cmake/mtrsvdConfig.cmake.in mtrsvdConfig.cmake @ONLY)
write_basic_package_version_file(mtrsvdConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(TARGETS mtrsvd EXPORT mtrsvdTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY cpp/include/mtrsvd TYPE INCLUDE)
install(EXPORT mtrsvdTargets NAMESPACE mtrsvd:: DESTINATION ${package_directory})
install(FILES ${PROJECT_BINARY_DIR}/mtrsvdConfig.cmake ${PROJECT_BINARY_DIR}/mtrsvdConfigVersion.cmake
  DESTINATION ${package_directory})

# These also reach below the public interface, so they take the objects and not the library.
if(MTRSVD_PROGRAMS)
  file(GLOB bench_sources CONFIGURE_DEPENDS benchmarks/native/*.cpp)
  file(GLOB tests_sources CONFIGURE_DEPENDS cpp/tests/*.cpp)
  foreach(program bench tests)
    add_executable(mtrsvd_${program} ${${program}_sources})
    compile_by_directory(mtrsvd_${program} ${${program}_sources})
    target_link_libraries(mtrsvd_${program} PRIVATE mtrsvd_api mtrsvd_core)
  endforeach()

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
