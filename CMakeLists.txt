cmake_minimum_required(VERSION 3.20)
project(postern C)

set(CMAKE_C_STANDARD 17)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_C_FLAGS_RELEASE "-O2 -g -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2")

option(POSTERN_WERROR "Treat warnings as errors" OFF)
option(POSTERN_TESTS "Build the unit tests and the helpers of the other tests" OFF)
option(POSTERN_FUZZ "Build the fuzz targets with libFuzzer, which needs clang" OFF)
set(POSTERN_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64)
add_compile_options(
    -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wformat=2 -Wno-format-nonliteral -Wvla
    -Wstrict-prototypes -Wmissing-prototypes -Wundef -Wno-overlength-strings
    -fstack-protector-strong -fstack-clash-protection -fno-plt
    "-ffile-prefix-map=${CMAKE_SOURCE_DIR}/=")
add_link_options(-Wl,-z,relro,-z,now -Wl,--as-needed)
if(POSTERN_WERROR)
    add_compile_options(-Werror)
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(LIBRARIES REQUIRED IMPORTED_TARGET
    sqlite3>=3.37 libssl>=3 libcrypto>=3 nettle jansson inih libmagic libutf8proc
    libcmark-gfm gumbo libidn2 libxxhash libargon2 libjwt libpq hiredis libcurl>=7.85
    libjpeg libpng libwebp expat>=2.4
    libarchive zlib yaml-0.1 libmaxminddb libqrencode)
find_library(EV ev REQUIRED)
find_library(ZXCVBN zxcvbn REQUIRED)

include(cmake/prism.cmake)
file(GLOB_RECURSE embedded CONFIGURE_DEPENDS RELATIVE "${CMAKE_SOURCE_DIR}" migrations/* web/*)
list(TRANSFORM embedded PREPEND "${CMAKE_SOURCE_DIR}/" OUTPUT_VARIABLE embedded_paths)
add_custom_command(
    OUTPUT embedded_files.c
    COMMAND "${CMAKE_COMMAND}" "-DROOT=${CMAKE_SOURCE_DIR}" "-DFILES=${embedded}"
            -DGENERATED=prism.js -DOUTPUT=embedded_files.c
            -P "${CMAKE_SOURCE_DIR}/cmake/embed.cmake"
    DEPENDS ${embedded_paths} "${CMAKE_BINARY_DIR}/prism.js" cmake/embed.cmake
    VERBATIM)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*/*.c)
add_library(core STATIC ${sources} embedded_files.c)
target_include_directories(core PUBLIC src)
target_compile_options(core PUBLIC -fPIE)
target_link_options(core PUBLIC -pie)
target_link_libraries(core PUBLIC PkgConfig::LIBRARIES ${EV} ${ZXCVBN} m Threads::Threads)
if(POSTERN_FUZZ)
    if(NOT CMAKE_C_COMPILER_ID MATCHES Clang)
        message(FATAL_ERROR "POSTERN_FUZZ needs clang: add -DCMAKE_C_COMPILER=clang")
    endif()
    set(POSTERN_SANITIZE fuzzer-no-link,address,undefined)
endif()
if(POSTERN_SANITIZE)
    # A report needs only line numbers, and the rest of the debugging information slows the build.
    target_compile_options(core PUBLIC
        -O1 -g1 -fsanitize=${POSTERN_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
    target_link_options(core PUBLIC -fsanitize=${POSTERN_SANITIZE})
endif()
include(cmake/llhttp.cmake)
include(cmake/media_types.cmake)

add_executable(postern src/main.c)
target_link_libraries(postern PRIVATE core)

if(POSTERN_TESTS)
    enable_testing()
    add_subdirectory(tests)
elseif(POSTERN_FUZZ)
    add_subdirectory(tests/fuzz)
endif()
