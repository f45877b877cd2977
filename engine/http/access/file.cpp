#include "engine/http/access/file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <climits>
#include <stdexcept>

namespace headway::http::access {
namespace {

// The standard streams are not opened by name, which fails for journald's socket and for another user's pipe. O_APPEND
// is what lets a file be truncated under us.
int open_for_lines(const std::string& path) {
  if (path == "-" || path == "/dev/stdout") return fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
  if (path == "/dev/stderr") return fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
  return open(path.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NONBLOCK | O_NOCTTY, 0640);
}

// A pipe takes this much in one piece, so that no other writer's text lands inside a line.
std::string_view atomic_part(std::string_view lines) {
  lines = lines.substr(0, PIPE_BUF);
  const std::size_t last = lines.rfind('\n');
  return last == std::string_view::npos ? lines : lines.substr(0, last + 1);
}

bool takes_output(int descriptor, std::chrono::milliseconds patience) {
  pollfd wanted{.fd = descriptor, .events = POLLOUT};
  return poll(&wanted, 1, static_cast<int>(patience.count())) > 0;
}

}  // namespace

File::File(const std::string& path) : path_(path), descriptor_(open_for_lines(path)) {
  if (descriptor_) {
    fstat(descriptor_.get(), &status_);
    return;
  }
  const int error = errno;
  throw std::runtime_error{fmt::format(
      "access_log: cannot open {}: {}; {}", path, std::generic_category().message(error),
      error == ENXIO ? "start the pipe's reader first" : "name a file that the edge's user may create or append to")};
}

// A standard stream is shared with others, so it cannot be made non-blocking. It is asked before each write instead.
File::Written File::write(std::string_view lines) const {
  Written written;
  while (written.size < lines.size() && (regular() || ready({}))) {
    const std::string_view part = regular() ? lines.substr(written.size) : atomic_part(lines.substr(written.size));
    const ssize_t size = ::write(descriptor_.get(), part.data(), part.size());
    if (size < 0 && errno != EAGAIN && errno != EINTR) written.error = {errno, std::generic_category()};
    if (size <= 0) break;
    written.size += static_cast<std::size_t>(size);
  }
  return written;
}

bool File::ready(std::chrono::milliseconds patience) const {
  return takes_output(descriptor_.get(), patience);
}

bool File::standard_error_ready() {
  return takes_output(STDERR_FILENO, {});
}

bool File::continues(const File& earlier) const {
  struct stat now{};
  if (fstat(descriptor_.get(), &now) != 0 || (S_ISREG(now.st_mode) && now.st_size == 0)) return false;
  return now.st_dev == earlier.status_.st_dev && now.st_ino == earlier.status_.st_ino;
}

}  // namespace headway::http::access
