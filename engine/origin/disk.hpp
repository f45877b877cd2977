// The file system calls behind a site's root folder. They may block, so only a service thread makes them.
#pragma once

#include <sys/stat.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "engine/base/descriptor.hpp"
#include "engine/base/units.hpp"

namespace headway::origin {

// An open file with its status at the time, or the reason why there is none.
class File {
 public:
  // Takes over the result of a call such as open(), reading errno if it failed.
  explicit File(int descriptor);

  static File failure(int error);

  [[nodiscard]] int error() const { return error_; }
  [[nodiscard]] int descriptor() const { return descriptor_.get(); }
  [[nodiscard]] const struct stat& status() const { return status_; }
  [[nodiscard]] std::uint64_t size() const { return static_cast<std::uint64_t>(status_.st_size); }

  // False on an error, or if the file ends too soon.
  [[nodiscard]] bool read(std::uint64_t offset, MutableBytes into) const;

  enum class Change : std::uint8_t { none, links, attributes, content };
  // What has happened to the file since status() was taken, which this takes anew.
  Change update_status();

 private:
  Descriptor descriptor_;
  int error_ = 0;
  struct stat status_{};
};

enum class Access : std::uint8_t {
  status,  // opens nothing for real, so a FIFO cannot block and a device is not disturbed
  read,
};

// Opens `path`, which starts with a slash, under the folder that `root` names at this moment. Symbolic links are
// followed if they end inside it; anything outside is reported as ENOENT.
File open_beneath(const std::string& root, std::string_view path, Access access);

// Raises the process's limit on descriptors as far as it may, and returns the share of it that files may keep.
std::size_t claim_descriptors();

}  // namespace headway::origin
