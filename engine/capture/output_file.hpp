// Where `headway ctl capture` writes: a file, a named pipe or standard output. Failures throw std::system_error.
#pragma once

#include <string>
#include <string_view>

#include "engine/base/descriptor.hpp"

namespace headway::capture {

class OutputFile {
 public:
  // "-" is standard output. A file is emptied, and closed to all but its owner.
  explicit OutputFile(const std::string& path);

  // Waits for a slow reader. False if the reader has gone.
  [[nodiscard]] bool write(std::string_view bytes) const;
  [[nodiscard]] int descriptor() const { return file_.get(); }

 private:
  void require(bool done) const;

  std::string name_;
  Descriptor file_;
};

}  // namespace headway::capture
