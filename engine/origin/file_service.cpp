#include "engine/origin/file_service.hpp"

#include <algorithm>
#include <cassert>
#include <chrono>
#include <thread>

#include "engine/origin/channel.hpp"
#include "engine/origin/service_loop.hpp"

namespace headway::origin {
namespace {

using namespace std::chrono_literals;

// How long a ticket waits for room before it goes back, so that one whose client has left is not kept for ever.
constexpr Duration patience = 1s;
// For each of the two queues in one step.
constexpr std::uint64_t max_disk_operations = 64;

}  // namespace

FileService::FileService(cache::Store& store, const FileLimits& limits)
    : store_(store), loader_(store, limits, counters_), stats_(current_stats()) {
  for (std::size_t i = 0; i < store.workers(); ++i) channels_.push_back(std::make_unique<Channel>());
}

FileService::~FileService() = default;

RootId FileService::add_root(const std::string& folder) {
  const std::scoped_lock lock{mutex_};
  const auto [known, is_new] = root_ids_.try_emplace(folder, RootId{roots_added_});
  if (is_new) roots_[RootId{roots_added_++}].folder = folder;
  ++roots_[known->second].users;
  return known->second;
}

void FileService::remove_root(RootId root) {
  const std::scoped_lock lock{mutex_};
  Root& known = roots_.at(root);
  if (--known.users > 0) return;
  root_ids_.erase(known.folder);
  roots_.erase(root);
}

std::optional<std::string> FileService::folder_of(RootId root) const {
  const std::scoped_lock lock{mutex_};
  const auto known = roots_.find(root);
  return known != roots_.end() ? std::optional{known->second.folder} : std::nullopt;
}

FileClient FileService::client(std::size_t worker) const {
  return {*channels_.at(worker), std::clamp<std::uint64_t>(store_.capacity() / cache::chunk_size / 32, 1, 16)};
}

FileStats FileService::stats() const {
  const std::scoped_lock lock{mutex_};
  return stats_;
}

FileStats FileService::current_stats() const {
  const auto lock = store_.lock();
  return {counters_, store_.use(), loader_.open_files()};
}

void FileService::run(const std::stop_token& stop) {
  const auto now = [] { return Instant{std::chrono::steady_clock::now().time_since_epoch()}; };
  run_service(stop, [&] { return step(now()); }, [](Duration time) { std::this_thread::sleep_for(time); });
}

bool FileService::step(Instant now) {
  loader_.tidy(now);
  accept_requests(now);
  const bool answered_objects = work_through(object_jobs_, now);
  const bool answered_chunks = work_through(chunk_jobs_, now);

  const FileStats stats = current_stats();
  const std::scoped_lock lock{mutex_};
  stats_ = stats;
  return answered_objects || answered_chunks;
}

void FileService::accept_requests(Instant now) {
  for (const auto& channel : channels_) {
    for (Ticket* ticket = nullptr; channel->requests.pop(ticket);) {
      std::deque<Job>& jobs = ticket->kind == Ticket::Kind::object ? object_jobs_ : chunk_jobs_;
      jobs.push_back({.ticket = ticket, .channel = channel.get(), .give_up_at = now + patience});
    }
  }
}

// Jobs that must wait keep their places, so room that comes free goes to the oldest.
bool FileService::work_through(std::deque<Job>& jobs, Instant now) {
  const std::uint64_t limit = disk_operations() + max_disk_operations;
  auto kept = jobs.begin();
  auto job = jobs.begin();
  for (; job != jobs.end() && disk_operations() < limit; ++job) {
    const Outcome outcome = attempt(*job);
    if (outcome == Outcome::busy && now < job->give_up_at) {
      *kept++ = *job;
      continue;
    }
    if (outcome == Outcome::busy) counters_.add(FileEvent::no_room);
    job->ticket->outcome = outcome;
    [[maybe_unused]] const bool sent = job->channel->replies.push(job->ticket);
    assert(sent);
  }
  const bool answered = kept != job;
  jobs.erase(kept, job);
  return answered;
}

std::uint64_t FileService::disk_operations() const {
  return counters_[FileEvent::loads] + counters_[FileEvent::chunk_loads];
}

Outcome FileService::attempt(Job& job) {
  const Ticket& ticket = *job.ticket;
  if (ticket.kind == Ticket::Kind::chunks) return load_chunks(ticket.chunks);
  // A ticket that nobody waits for can outlast its root.
  const std::optional<std::string> folder = folder_of(ticket.root);
  if (!folder) return Outcome::failed;
  return loader_.load_object(*folder, ticket.key(), ticket.asked_at, job.room);
}

Outcome FileService::load_chunks(const ChunkRun& run) {
  const Outcome first = loader_.load_chunk(run.object, run.version, run.first);
  Outcome last = first;
  for (std::uint64_t index = run.first + 1; index < run.end && last == Outcome::stored; ++index) {
    last = loader_.load_chunk(run.object, run.version, index);
  }
  return first;
}

}  // namespace headway::origin
