cmake_minimum_required(VERSION 3.20)
project(deblur LANGUAGES CXX)

find_package(mtrsvd CONFIG REQUIRED)
add_executable(deblur deblur.cpp)
target_link_libraries(deblur PRIVATE mtrsvd::mtrsvd)
