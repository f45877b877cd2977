// Standard output, for the commands.
#pragma once

#include <cerrno>
#include <cstdio>
#include <string>
#include <system_error>

namespace headway::cli {

// A script must not take half an answer for the whole, so a failure throws.
inline void print(const std::string& text) {
  if (std::fputs(text.c_str(), stdout) < 0 || std::fflush(stdout) != 0) {
    throw std::system_error{errno, std::generic_category(), "cannot write the output"};
  }
}

}  // namespace headway::cli
