#include "engine/tls/secret_file.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <filesystem>
#include <fstream>

namespace headway::tls {
namespace {

constexpr std::uintmax_t max_file_size = 1U << 20U;

[[noreturn]] void unreadable(const std::error_code& error) {
  const bool denied = error == std::errc::permission_denied;
  throw FileFault{fmt::format("cannot be read: {}; {}", error.message(),
                              denied ? "let this user read it" : "name a file that exists")};
}

}  // namespace

SecretBytes read_secret_file(const std::string& path) {
  std::error_code error;
  const bool regular = std::filesystem::is_regular_file(path, error);
  if (error) unreadable(error);
  if (!regular) throw FileFault{"is a folder, a pipe or a device; name a file"};
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  if (error) unreadable(error);
  if (size == 0) throw FileFault{"is empty; write it again"};
  if (size > max_file_size) throw FileFault{"is over 1 MiB, which is far too long; name the right file"};

  std::ifstream file;
  file.rdbuf()->pubsetbuf(nullptr, 0);  // a buffer would keep a copy
  file.open(path, std::ios::binary);
  if (!file) unreadable({errno, std::generic_category()});
  SecretBytes content{size};
  if (!file.read(reinterpret_cast<char*>(content.space().data()), static_cast<std::streamsize>(size))) {
    throw FileFault{"could not be read to its end; try again when nothing is writing it"};
  }
  return content;
}

}  // namespace headway::tls
