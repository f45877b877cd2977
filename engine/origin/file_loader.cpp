#include "engine/origin/file_loader.hpp"

#include <fmt/core.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <optional>

#include "engine/origin/media_type.hpp"

namespace headway::origin {
namespace {

using namespace std::chrono_literals;
using cache::Object;
using cache::ObjectKind;

// A deleted file keeps its disk space while it is open, so one that nobody asks for is closed after a sweep or two.
constexpr Duration sweep_interval = 5s;
constexpr Duration urgent_sweep_interval = 10ms;

// Nothing if the failure says nothing about the file.
std::optional<ObjectKind> kind_of(const File& file) {
  switch (file.error()) {
    case 0:
      if (S_ISREG(file.status().st_mode)) return ObjectKind::content;
      return S_ISDIR(file.status().st_mode) ? ObjectKind::directory : ObjectKind::forbidden;
    case ENOENT:
    case ENOTDIR:
    case ENAMETOOLONG:
    case ELOOP:
      return ObjectKind::missing;
    case EACCES:
    case EPERM:
      return ObjectKind::forbidden;
    default:
      return std::nullopt;
  }
}

bool changed_within(const File& file, Duration tick) {
  const timespec& changed = file.status().st_ctim;
  const Duration now = std::chrono::system_clock::now().time_since_epoch();
  return std::chrono::abs(now - std::chrono::seconds{changed.tv_sec} - Duration{changed.tv_nsec}) < tick;
}

// The time of the last status change is part of it, since a copy that preserves times can restore all the rest. A file
// gets a new version once more when its tick has passed, as it could have changed again within it and look the same.
std::uint64_t version_of(const File& file, Duration tick) {
  const struct stat& status = file.status();
  const std::array<std::int64_t, 7> identity{static_cast<std::int64_t>(status.st_dev),
                                             static_cast<std::int64_t>(status.st_ino),
                                             status.st_size,
                                             status.st_mtim.tv_sec,
                                             status.st_mtim.tv_nsec,
                                             status.st_ctim.tv_sec,
                                             status.st_ctim.tv_nsec};
  return XXH3_64bits(identity.data(), sizeof identity) + (changed_within(file, tick) ? 1 : 0);
}

// RFC 9110 §8.8.2.1: never in the future. The status change stands in for such a time, as it stays put.
cache::WallTime last_modified(const File& file) {
  const std::time_t seconds = std::min(file.status().st_mtim.tv_sec, file.status().st_ctim.tv_sec);
  return cache::WallTime{std::chrono::seconds{std::max<std::time_t>(seconds, 0)}};
}

// Nothing in it is peculiar to this machine, so edges with copies of a file agree.
std::string etag_of(const File& file, ByteView body) {
  if (body.size() == file.size()) return fmt::format("\"{:x}\"", XXH3_64bits(body.data(), body.size()));
  const timespec& modified = file.status().st_mtim;
  return fmt::format("\"{:x}.{:x}-{:x}\"", modified.tv_sec, modified.tv_nsec, file.size());
}

std::size_t absence_cost(std::string_view path) {
  return cache::BuddyAllocator::block_size(cache::footprint(path, sizeof(Object)));
}

}  // namespace

std::string_view name_of(FileEvent event) {
  constexpr auto names = std::to_array<std::string_view>(
      {"checks", "loads", "chunk_loads", "changed_while_read", "disk_errors", "no_room"});
  static_assert(names.size() == static_cast<std::size_t>(FileEvent::count_));
  return names[static_cast<std::size_t>(event)];
}

FileLoader::FileLoader(cache::Store& store, const FileLimits& limits, Counters<FileEvent>& counters)
    : store_(store), limits_(limits), counters_(counters), buffer_(cache::chunk_size) {
  const auto lock = store_.lock();
  store_.observe_frees([this](const cache::Entry& entry) {
    if (auto open = open_.extract(entry.id())) to_close_.push_back(std::move(open.mapped().file));
  });
}

FileLoader::~FileLoader() {
  const auto lock = store_.lock();
  store_.observe_frees(nullptr);
}

cache::Hold FileLoader::find(const cache::Key& key) const {
  const auto lock = store_.lock();
  return store_.hold(store_.find(key));
}

bool FileLoader::make_room(std::size_t size) {
  const auto lock = store_.lock();
  return store_.make_room(size);
}

Outcome FileLoader::load_object(const std::string& root, const cache::Key& key, Instant at, std::size_t& room) {
  const cache::Hold entry = find(key);
  if (entry && at - entry->confirmed_at() < refresh_age) {  // another request has just seen to it
    entry->confirm(entry->confirmed_at());
    return Outcome::stored;
  }
  if (room > 0 && !make_room(room)) return Outcome::busy;

  counters_.add(FileEvent::checks);
  const File file = open_beneath(root, key.name, Access::status);
  const auto kind = kind_of(file);
  if (!kind) return outcome_of_error(file.error());
  if (*kind != ObjectKind::content) return note_absence(*kind, key, at, room);
  if (!entry || Object::in(*entry).version() != version_of(file, limits_.timestamp_tick)) {
    return load_content(root, key, at, room);
  }
  entry->confirm(at);
  return Outcome::stored;
}

Outcome FileLoader::load_content(const std::string& root, const cache::Key& key, Instant at, std::size_t& room) {
  File file = open_beneath(root, key.name, Access::read);
  const auto kind = kind_of(file);
  if (!kind) return outcome_of_error(file.error());
  if (*kind != ObjectKind::content) return note_absence(*kind, key, at, room);

  const std::uint64_t version = version_of(file, limits_.timestamp_tick);
  const bool whole = Object::fits_inline(key.name, file.size());
  const MutableBytes body{buffer_.data(), whole ? file.size() : 0};
  if (whole) {
    const bool read = file.read(0, body);
    if (file.update_status() != File::Change::none) return Outcome::busy;
    if (!read) return outcome_of_error(EIO);
  }

  const std::string etag = etag_of(file, body);
  const cache::Description description{.version = version,
                                       .size = file.size(),
                                       .modified = last_modified(file),
                                       .media_type = media_type_of(key.name),
                                       .etag = etag};
  const auto lock = store_.lock();
  if (!whole && open_.size() >= limits_.open_files) return outcome_of_error(EMFILE);
  const auto [entry, footprint] = Object::publish(store_, key, description, body, at);
  room = footprint;
  if (entry == nullptr) return Outcome::busy;
  if (!whole) open_.emplace(entry->id(), OpenFile{.file = std::move(file), .root = root, .entry = entry});
  counters_.add(FileEvent::loads);
  return Outcome::stored;
}

Outcome FileLoader::note_absence(ObjectKind kind, const cache::Key& key, Instant at, std::size_t& room) {
  const auto lock = store_.lock();
  if (const cache::Entry* known = store_.find(key); known != nullptr && Object::in(*known).kind() == kind) {
    known->confirm(at);
    return Outcome::stored;
  }
  const auto [entry, footprint] = Object::publish(store_, key, {.kind = kind}, {}, at);
  room = footprint;
  if (entry == nullptr) return Outcome::busy;
  absences_.push_back({.root = static_cast<RootId>(key.space), .path = std::string{key.name}});
  absence_bytes_ += absence_cost(key.name);
  return Outcome::stored;
}

Outcome FileLoader::outcome_of_error(int error) {
  if (error == EMFILE || error == ENFILE) {
    short_of_descriptors_ = true;
    return Outcome::busy;
  }
  counters_.add(FileEvent::disk_errors);
  return Outcome::failed;
}

Outcome FileLoader::load_chunk(cache::EntryId object, std::uint64_t version, std::uint64_t index) {
  const cache::Key key = cache::chunk_key(version, index);
  auto lock = store_.lock();
  if (store_.find(key) != nullptr) return Outcome::stored;
  const auto found = open_.find(object);
  if (found == open_.end()) return Outcome::changed;
  OpenFile& open = found->second;
  if (open.spoiled || Object::in(*open.entry).version() != version) return Outcome::changed;

  const std::uint64_t offset = index * cache::chunk_size;
  const auto draft = store_.draft(key, std::min(cache::chunk_size, open.file.size() - offset));
  if (!draft) return Outcome::busy;

  const cache::Hold keeps_it_open = store_.hold(open.entry);
  lock.unlock();
  // A write moves the file's times before it moves any byte, so a look after the read cannot miss one.
  const bool read = open.file.read(offset, draft->bytes);
  open.spoiled = !still_intact(open);
  lock.lock();

  if (read && !open.spoiled) {
    store_.publish(*draft);
    counters_.add(FileEvent::chunk_loads);
    return Outcome::stored;
  }
  store_.discard(*draft);
  if (!open.spoiled) return outcome_of_error(EIO);
  store_.erase(*open.entry);
  counters_.add(FileEvent::changed_while_read);
  return Outcome::changed;
}

bool FileLoader::still_intact(OpenFile& open) {
  const File::Change change = open.file.update_status();
  if (change != File::Change::attributes) return change != File::Change::content;

  // Either it was renamed, or it may have been rewritten and given its old time back.
  const File named = open_beneath(open.root, open.entry->key().name, Access::status);
  return named.status().st_ino != open.file.status().st_ino || named.status().st_dev != open.file.status().st_dev;
}

void FileLoader::tidy(Instant now) {
  std::vector<File> closed_after_unlocking;
  const auto lock = store_.lock();
  if (now - last_sweep_ >= (short_of_descriptors_ ? urgent_sweep_interval : sweep_interval)) {
    close_unused_files(std::exchange(short_of_descriptors_, false));
    last_sweep_ = now;
  }
  forget_old_absences();
  store_.collect();
  closed_after_unlocking.swap(to_close_);
}

// The chunks stay, and serve again if the file is unchanged when it is next opened.
void FileLoader::close_unused_files(bool even_if_wanted) {
  for (auto& [id, open] : open_) {
    const Instant confirmed_at = open.entry->confirmed_at();
    const bool wanted = std::exchange(open.confirmed_at_last_sweep, confirmed_at) != confirmed_at;
    if ((even_if_wanted || !wanted) && !store_.pinned(*open.entry)) store_.erase(*open.entry);
  }
}

// Requests for made-up names must not push content out of the store.
void FileLoader::forget_old_absences() {
  constexpr std::size_t most_bytes = std::size_t{8} << 20U;
  while (absence_bytes_ > std::min(store_.capacity() / 16, most_bytes)) {
    const Absence& oldest = absences_.front();
    const cache::Entry* entry = store_.find(file_key(oldest.root, oldest.path));
    if (entry != nullptr && Object::in(*entry).kind() != ObjectKind::content) store_.erase(*entry);
    absence_bytes_ -= absence_cost(oldest.path);
    absences_.pop_front();
  }
}

}  // namespace headway::origin
