#include "engine/http/access/backlog.hpp"

#include <algorithm>
#include <utility>

#include "engine/http/access/line.hpp"

namespace headway::http::access {
namespace {

std::uint64_t line_ends_in(std::string_view text) {
  return static_cast<std::uint64_t>(std::ranges::count(text, '\n'));
}

}  // namespace

void Backlog::direct_to(std::unique_ptr<File> file, Format format) {
  if (!file) abandon();
  if (torn_) drop_torn_line_unless(file->continues(*file_));
  file_ = std::move(file);
  format_ = format;
}

void Backlog::add(const Entry& entry) {
  if (!file_) return;
  if (full()) {
    ++lost_;
  } else {
    append_line(entry, format_, text_);
  }
}

// The rest of a line that a full disk has torn is kept, and mends it when there is room again.
std::error_code Backlog::write() {
  if (torn_) drop_torn_line_unless(file_->continues(*file_));
  if (empty()) return {};
  const std::string_view waiting = std::string_view{text_}.substr(start_);
  const auto [size, error] = file_->write(waiting);
  written_ += line_ends_in(waiting.substr(0, size));
  start_ += size;
  if (size > 0) torn_ = waiting[size - 1] != '\n';
  if (error) drop_from(torn_ ? text_.find('\n', start_) + 1 : start_);
  if (start_ > text_.size() / 2) text_.erase(0, std::exchange(start_, 0));
  return error;
}

void Backlog::abandon() {
  drop_from(start_);
  torn_ = false;
}

void Backlog::drop_torn_line_unless(bool continued) {
  if (continued) return;
  start_ = text_.find('\n', start_) + 1;
  torn_ = false;
  ++lost_;
}

void Backlog::drop_from(std::size_t position) {
  lost_ += line_ends_in(std::string_view{text_}.substr(position));
  text_.resize(position);
}

}  // namespace headway::http::access
