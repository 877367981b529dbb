cmake_minimum_required(VERSION 3.24...4.1)
project(streamufl LANGUAGES NONE)

include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
  unset(CMAKE_CXX_COMPILER CACHE)  # Look again next time.
  message(FATAL_ERROR "Building streamufl needs a C++20 compiler, and none was found: install g++ 11 or clang 14, or a later one.")
endif()
enable_language(CXX)

option(STREAMUFL_SANITIZE "Build with assertions and the address and undefined-behaviour sanitizers" OFF)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS streamufl/native/*.cpp)
nanobind_add_module(_core NOMINSIZE NOSTRIP NB_SUPPRESS_WARNINGS ${sources})
target_include_directories(_core PRIVATE streamufl/native)

# A fused multiply-add rounds once instead of twice, which would change stored bytes. The other two flags
# change no result: nothing reads errno or the status flags.
target_compile_options(_core PRIVATE -ffp-contract=off -fno-math-errno -fno-trapping-math)
target_compile_options(_core PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wno-psabi)

# The bindings have no loops, and compile faster when optimised for size.
list(FILTER sources INCLUDE REGEX "(bindings|module)\\.cpp$")
set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS -Os)

if(STREAMUFL_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(_core PRIVATE ${sanitizers} -O1 -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS)
  target_link_options(_core PRIVATE ${sanitizers})
endif()

install(TARGETS _core LIBRARY DESTINATION streamufl/native)
