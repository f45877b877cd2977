#include "engine/capture/output_file.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>

#include <cerrno>
#include <system_error>

namespace headway::capture {

OutputFile::OutputFile(const std::string& path) : name_(path == "-" ? "the output" : path) {
  constexpr mode_t owner_only = 0600;
  file_ = Descriptor{path == "-" ? dup(STDOUT_FILENO)
                                 : open(path.c_str(), O_WRONLY | O_CREAT | O_NOCTTY | O_CLOEXEC, owner_only)};
  struct stat status{};
  require(file_ && fstat(file_.get(), &status) == 0);
  if (path == "-" || !S_ISREG(status.st_mode)) return;
  // In this order, a file that cannot be made private keeps what it held.
  if ((status.st_mode & ACCESSPERMS) != owner_only && fchmod(file_.get(), owner_only) != 0) {
    throw std::system_error{errno, std::generic_category(), "cannot close " + path + " to other users"};
  }
  require(ftruncate(file_.get(), 0) == 0);
}

void OutputFile::require(bool done) const {
  if (!done) throw std::system_error{errno, std::generic_category(), "cannot write " + name_};
}

bool OutputFile::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t count = ::write(file_.get(), bytes.data(), bytes.size());
    if (count >= 0) {
      bytes.remove_prefix(static_cast<std::size_t>(count));
    } else if (errno == EPIPE) {
      return false;
    } else {
      require(errno == EINTR || errno == EAGAIN);
      pollfd watched{.fd = file_.get(), .events = POLLOUT};
      poll(&watched, 1, -1);
    }
  }
  return true;
}

}  // namespace headway::capture
