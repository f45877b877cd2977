// Unix stream sockets at paths of any length. Failures throw std::system_error. Any one thread.
#pragma once

#include <unistd.h>

#include <string>
#include <utility>

namespace headway::control {

class Descriptor {
 public:
  explicit Descriptor(int fd = -1) : fd_(fd) {}
  Descriptor(Descriptor&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~Descriptor() {
    if (fd_ >= 0) close(fd_);
  }

  [[nodiscard]] int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }

 private:
  int fd_;
};

// Neither socket blocks. Only the listener's owner and group may connect to it.
Descriptor listen_at(const std::string& path);
Descriptor connect_to(const std::string& path);

}  // namespace headway::control
