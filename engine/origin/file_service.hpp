// Answers the workers' requests for files. It is one of the store's writers, and runs on a service thread.
#pragma once

#include <cstddef>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "engine/base/counters.hpp"
#include "engine/cache/store.hpp"
#include "engine/origin/file_client.hpp"
#include "engine/origin/file_loader.hpp"

namespace headway::origin {

struct FileStats {
  Counters<FileEvent> counters;
  cache::StoreUse store;
  PoolUse open_files;
};

class FileService {
 public:
  explicit FileService(cache::Store& store, const FileLimits& limits = {});
  FileService(const FileService&) = delete;
  FileService& operator=(const FileService&) = delete;
  ~FileService();

  // These four are for any thread. All but client() take a lock.
  // A folder keeps its id until it has been removed as often as it was added, so sites that share it share its content,
  // and a reload keeps that. No other folder ever gets that id.
  RootId add_root(const std::string& folder);
  void remove_root(RootId root);
  // Once for each worker.
  [[nodiscard]] FileClient client(std::size_t worker) const;
  // As of the end of the last step.
  [[nodiscard]] FileStats stats() const;

  // The body of the service thread: steps until told to stop, with short sleeps when there is nothing to do.
  void run(const std::stop_token& stop);
  // Does a bounded amount of work, and says whether it got anywhere. `now` need not be on the workers' clock.
  bool step(Instant now);

 private:
  struct Job {
    Ticket* ticket;
    Channel* channel;
    Instant give_up_at;
    std::size_t room = 0;
  };

  struct Root {
    std::string folder;
    std::size_t users = 0;
  };

  void accept_requests(Instant now);
  bool work_through(std::deque<Job>& jobs, Instant now);
  Outcome attempt(Job& job);
  Outcome load_chunks(const ChunkRun& run);
  [[nodiscard]] std::optional<std::string> folder_of(RootId root) const;
  [[nodiscard]] FileStats current_stats() const;
  [[nodiscard]] std::uint64_t disk_operations() const;

  cache::Store& store_;
  std::vector<std::unique_ptr<Channel>> channels_;
  Counters<FileEvent> counters_;
  FileLoader loader_;
  std::deque<Job> object_jobs_;  // apart from the chunks, so that bulk reads do not delay them
  std::deque<Job> chunk_jobs_;

  mutable std::mutex mutex_;  // for what follows
  std::map<RootId, Root> roots_;
  std::map<std::string, RootId> root_ids_;
  std::uint32_t roots_added_ = 0;
  FileStats stats_;
};

}  // namespace headway::origin
