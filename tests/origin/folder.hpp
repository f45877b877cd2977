// Files and store memory for the tests of the store, the file service and the HTTP server.
#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <random>
#include <stdexcept>
#include <string>
#include <string_view>

#include "engine/base/pages.hpp"
#include "engine/base/units.hpp"

namespace headway::test {

inline constexpr std::size_t kibibyte = 1024;
inline constexpr std::size_t mebibyte = 1024 * kibibyte;

class Arena {
 public:
  explicit Arena(std::size_t size) : memory_(size) {}
  [[nodiscard]] MutableBytes bytes() const { return {memory_.data(), memory_.size()}; }

 private:
  ZeroedArray<std::uint8_t> memory_;
};

// Bytes that do not repeat, so that a chunk out of place shows.
inline std::string noise(std::size_t size, unsigned seed = 1) {
  std::mt19937_64 random{seed};
  std::string bytes;
  while (bytes.size() < size) {
    const std::uint64_t word = random();
    bytes.append(reinterpret_cast<const char*>(&word), sizeof word);
  }
  bytes.resize(size);
  return bytes;
}

// A temporary folder that is removed with all in it.
class Folder {
 public:
  Folder() {
    std::string name = std::filesystem::temp_directory_path() / "headway-test-XXXXXX";
    if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make " + name);
    path_ = name;
  }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  std::filesystem::path operator/(std::string_view name) const { return path_ / name; }

  // In place, if the file exists.
  void write(std::string_view name, std::string_view content) const {
    std::filesystem::create_directories((path_ / name).parent_path());
    std::ofstream{path_ / name, std::ios::binary} << content;
  }

  void replace(std::string_view name, std::string_view content) const {
    write("replacement", content);
    std::filesystem::rename(path_ / "replacement", path_ / name);
  }

 private:
  std::filesystem::path path_;
};

}  // namespace headway::test
