// A scratch folder of settings files, and a way to see what a call is refused with.
#pragma once

#include <gmock/gmock.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>

namespace headway::config {

class Folder {
 public:
  Folder() : path_(testing::TempDir() + "headway-XXXXXX") {
    if (mkdtemp(path_.data()) == nullptr) throw std::runtime_error{"no temporary folder"};
  }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() { std::filesystem::remove_all(path_); }

  [[nodiscard]] const std::string& path() const { return path_; }

  void write(const std::string& name, std::string_view text) const {
    const std::filesystem::path file = path_ + "/" + name;
    std::filesystem::create_directories(file.parent_path());
    std::ofstream{file} << text;
  }

 private:
  std::string path_;
};

template <typename Call>
std::string refusal_of(Call call) {
  try {
    call();
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  return "(accepted)";
}

}  // namespace headway::config
