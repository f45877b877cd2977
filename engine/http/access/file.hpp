// The open access log: a file, a pipe, a socket or a terminal. One thread uses it at a time.
#pragma once

#include <sys/stat.h>

#include <chrono>
#include <cstddef>
#include <string>
#include <string_view>
#include <system_error>

#include "engine/base/descriptor.hpp"

namespace headway::http::access {

class File {
 public:
  struct Written {
    std::size_t size = 0;
    std::error_code error;  // none if the reader is merely behind
  };

  // Throws std::runtime_error, with the path, the cause and the remedy.
  explicit File(const std::string& path);

  // As much as can go without waiting for a reader.
  [[nodiscard]] Written write(std::string_view lines) const;
  // Whether a write would get anywhere, or fail, within `patience`.
  [[nodiscard]] bool ready(std::chrono::milliseconds patience) const;
  [[nodiscard]] static bool standard_error_ready();
  // Whether what was last written to `earlier` is still the end of this.
  [[nodiscard]] bool continues(const File& earlier) const;
  // So that a write takes everything, or fails.
  [[nodiscard]] bool regular() const { return S_ISREG(status_.st_mode); }
  [[nodiscard]] const std::string& path() const { return path_; }

 private:
  std::string path_;
  Descriptor descriptor_;
  struct stat status_{};
};

}  // namespace headway::http::access
