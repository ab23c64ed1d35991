cmake_minimum_required(VERSION 3.25)

file(STRINGS libcore/base/version.hpp version_line REGEX "mcm_version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(mcm VERSION ${version} DESCRIPTION "Modbus tools for the Unix shell" LANGUAGES CXX)

option(MCM_TESTS "Build the tests, their peers and the benchmarks" OFF)
option(MCM_WERROR "Treat warnings as errors" OFF)
option(MCM_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(MCM_UNITY "Compile each folder as one unit" ON)

include(cmake/Toolchain.cmake)

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(fmt REQUIRED)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_path(ASIO_INCLUDE_DIR asio.hpp REQUIRED)
pkg_check_modules(serialport REQUIRED IMPORTED_TARGET libserialport)
pkg_check_modules(toml REQUIRED IMPORTED_TARGET tomlplusplus)

add_subdirectory(libcore)
add_subdirectory(tools)
if(MCM_TESTS)
  add_subdirectory(tests)
endif()
