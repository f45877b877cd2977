#include "engine/origin/disk.hpp"

#include <fcntl.h>
#include <linux/openat2.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <cstdlib>
#include <utility>

namespace headway::origin {
namespace {

constexpr int folder_flags = O_PATH | O_DIRECTORY | O_CLOEXEC;

bool operator==(const timespec& a, const timespec& b) {
  return a.tv_sec == b.tv_sec && a.tv_nsec == b.tv_nsec;
}

// With a slash at the end; empty if there is no such file.
std::string real_path(const std::string& path) {
  std::array<char, PATH_MAX> buffer{};
  if (realpath(path.c_str(), buffer.data()) == nullptr) return {};
  const std::string resolved = buffer.data();
  return resolved.ends_with('/') ? resolved : resolved + '/';
}

// Resolves the links by name, then walks to the result refusing every link, so that none swapped in meanwhile counts.
File open_by_walking(File folder, const std::string& root, std::string_view path, int flags) {
  const std::string top = real_path(root);
  const std::string target = real_path(root + std::string{path});
  if (top.empty() || !target.starts_with(top)) return File::failure(ENOENT);

  for (std::size_t start = top.size(); start < target.size() && folder.error() == 0;) {
    const std::size_t end = target.find('/', start);
    const int step_flags = (end + 1 == target.size() ? flags : folder_flags) | O_NOFOLLOW;
    folder = File{openat(folder.descriptor(), target.substr(start, end - start).c_str(), step_flags)};
    start = end + 1;
  }
  return folder;
}

}  // namespace

File::File(int descriptor) : descriptor_(descriptor) {
  if (!descriptor_ || fstat(descriptor_.get(), &status_) != 0) error_ = errno;
}

File File::failure(int error) {
  errno = error;
  return File{-1};
}

bool File::read(std::uint64_t offset, MutableBytes into) const {
  while (!into.empty()) {
    const ssize_t count = pread(descriptor_.get(), into.data(), into.size(), static_cast<off_t>(offset));
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) return false;
    offset += static_cast<std::uint64_t>(count);
    into = into.subspan(static_cast<std::size_t>(count));
  }
  return true;
}

File::Change File::update_status() {
  const struct stat before = status_;
  if (fstat(descriptor_.get(), &status_) != 0) return Change::content;
  if (status_.st_size != before.st_size || status_.st_mtim != before.st_mtim) return Change::content;
  if (status_.st_nlink != before.st_nlink) return Change::links;
  return status_.st_ctim == before.st_ctim ? Change::none : Change::attributes;
}

File open_beneath(const std::string& root, std::string_view path, Access access) {
  File folder{open(root.c_str(), folder_flags)};
  if (folder.error() != 0) return folder;

  // O_NONBLOCK is for a FIFO that takes a file's place between a look at its status and the real opening.
  const int flags = O_CLOEXEC | (access == Access::status ? O_PATH : O_RDONLY | O_NONBLOCK | O_NOCTTY);
  const open_how how{.flags = static_cast<unsigned>(flags), .resolve = RESOLVE_BENEATH | RESOLVE_NO_MAGICLINKS};
  const std::string relative{path.substr(1)};
  File file{static_cast<int>(syscall(SYS_openat2, folder.descriptor(), relative.c_str(), &how, sizeof how))};

  // The kernel refuses every absolute link, even one that leads back inside, and gives up if it races with a rename.
  // Old kernels and some sandboxes lack the call.
  const int error = file.error();
  if (error != EXDEV && error != EAGAIN && error != ENOSYS && error != EPERM) return file;
  return open_by_walking(std::move(folder), root, path, flags);
}

std::size_t claim_descriptors() {
  constexpr rlim_t most = 65'536;
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  const rlimit raised{.rlim_cur = std::max(limit.rlim_cur, std::min(limit.rlim_max, 2 * most)),
                      .rlim_max = limit.rlim_max};
  if (setrlimit(RLIMIT_NOFILE, &raised) == 0) limit = raised;
  return std::min(limit.rlim_cur / 2, most);
}

}  // namespace headway::origin
