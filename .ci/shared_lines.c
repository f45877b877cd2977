// A valgrind tool that finds the cache lines which one party writes and another touches. The program says whose turn it
// is (bench/desk/watch.hpp), and runs both on one thread, so the stack is left out. Prefetches are not seen.
//
// Lackey could list the same accesses, but it cannot be switched off for a start-up of a billion instructions.
#include <pub_tool_basics.h>
// The others need that one first.
#include <pub_tool_debuginfo.h>
#include <pub_tool_hashtable.h>
#include <pub_tool_libcassert.h>
#include <pub_tool_libcprint.h>
#include <pub_tool_machine.h>
#include <pub_tool_mallocfree.h>
#include <pub_tool_tooliface.h>
#include <pub_tool_transtab.h>
#include <valgrind.h>

enum { line_size = 64, parties = 2 };

// For each party, the last instruction that touched it and the last that wrote it, or 0.
typedef struct Line {
  struct Line* next;  // this and the number are VgHashNode's
  UWord number;
  Addr touched_by[parties];
  Addr written_by[parties];
} Line;

static VgHashTable* lines;  // null until the first turn
static UWord party;         // from 1, and 0 between turns
static Addr stack_top;
static SizeT stack_size;

static void note_access(Addr address, SizeT size, UWord writes, Addr instruction) {
  if (party == 0 || stack_top - address < stack_size) return;
  for (UWord number = address / line_size; number <= (address + size - 1) / line_size; ++number) {
    Line* line = VG_(HT_lookup)(lines, number);
    if (line == NULL) {
      line = VG_(calloc)("line", 1, sizeof *line);
      line->number = number;
      VG_(HT_add_node)(lines, line);
    }
    line->touched_by[party - 1] = instruction;
    if (writes) line->written_by[party - 1] = instruction;
  }
}

typedef struct {
  IRExpr* address;  // null if there is no access
  Int size;
  Bool writes;
  IRExpr* guard;  // null if it always happens
} Access;

static Access access_of(const IRStmt* statement, const IRTypeEnv* types) {
  switch (statement->tag) {
    case Ist_WrTmp: {
      const IRExpr* data = statement->Ist.WrTmp.data;
      return data->tag == Iex_Load ? (Access){data->Iex.Load.addr, sizeofIRType(data->Iex.Load.ty)} : (Access){};
    }
    case Ist_Store:
      return (Access){statement->Ist.Store.addr, sizeofIRType(typeOfIRExpr(types, statement->Ist.Store.data)), True};
    case Ist_LoadG: {
      const IRLoadG* load = statement->Ist.LoadG.details;
      IRType widened, loaded;
      typeOfIRLoadGOp(load->cvt, &widened, &loaded);
      return (Access){load->addr, sizeofIRType(loaded), False, load->guard};
    }
    case Ist_StoreG: {
      const IRStoreG* store = statement->Ist.StoreG.details;
      return (Access){store->addr, sizeofIRType(typeOfIRExpr(types, store->data)), True, store->guard};
    }
    case Ist_Dirty: {
      const IRDirty* call = statement->Ist.Dirty.details;
      return (Access){call->mAddr, call->mSize, call->mFx != Ifx_Read, call->guard};
    }
    // These two are aligned, so their first byte names their line.
    case Ist_CAS:
      return (Access){statement->Ist.CAS.details->addr, 1, True};
    case Ist_LLSC:
      return (Access){statement->Ist.LLSC.addr, 1, statement->Ist.LLSC.storedata != NULL};
    default:
      return (Access){};
  }
}

static IRSB* instrument(VgCallbackClosure* closure, IRSB* in, const VexGuestLayout* layout,
                        const VexGuestExtents* extents, const VexArchInfo* host, IRType guest_word, IRType host_word) {
  if (lines == NULL) return in;
  IRSB* out = deepCopyIRSBExceptStmts(in);
  Addr instruction = 0;
  for (Int i = 0; i < in->stmts_used; ++i) {
    IRStmt* statement = in->stmts[i];
    if (statement->tag == Ist_IMark) instruction = statement->Ist.IMark.addr;
    const Access access = access_of(statement, in->tyenv);
    if (access.address != NULL) {
      IRExpr** arguments = mkIRExprVec_4(access.address, mkIRExpr_HWord(access.size), mkIRExpr_HWord(access.writes),
                                         mkIRExpr_HWord(instruction));
      IRDirty* call = unsafeIRDirty_0_N(0, "note_access", VG_(fnptr_to_fnentry)(note_access), arguments);
      if (access.guard != NULL) call->guard = access.guard;
      addStmtToIRSB(out, IRStmt_Dirty(call));
    }
    addStmtToIRSB(out, statement);
  }
  return out;
}

static Bool on_request(ThreadId thread, UWord* request, UWord* result) {
  if (request[0] != VG_USERREQ_TOOL_BASE('S', 'L')) return False;
  if (lines == NULL) {
    lines = VG_(HT_construct)("lines");
    stack_top = VG_(thread_get_stack_max)(thread);
    stack_size = VG_(thread_get_stack_size)(thread);
    VG_(discard_translations_safely)(0, ~(SizeT)0, "the first turn");
  }
  party = request[1];
  tl_assert(party <= parties);
  *result = 0;
  return True;
}

static void print_place(const HChar* before, Addr instruction) {
  VG_(printf)("%s%s", before, VG_(describe_IP)(VG_(current_DiEpoch)(), instruction, NULL));
}

static void report(Int status) {
  if (lines == NULL) return;
  UWord only_read = 0;
  VG_(HT_ResetIter)(lines);
  for (const Line* line; (line = VG_(HT_Next)(lines)) != NULL;) {
    if (line->touched_by[0] == 0 || line->touched_by[1] == 0) continue;
    const Int writer = line->written_by[0] != 0 ? 0 : 1;
    if (line->written_by[writer] == 0) {
      ++only_read;
      continue;
    }
    print_place("shared: written at ", line->written_by[writer]);
    print_place(" and touched at ", line->touched_by[1 - writer]);
    VG_(printf)("\n");
  }
  VG_(printf)("lines: %u touched, %lu only read by both\n", VG_(HT_count_nodes)(lines), only_read);
}

static void after_options(void) {}

static void before_options(void) {
  VG_(details_name)("shared-lines");
  VG_(details_description)("cache lines that one party writes and another touches");
  VG_(details_copyright_author)("Part of Headway's checks.");
  VG_(details_bug_reports_to)("Headway's maintainers");
  VG_(basic_tool_funcs)(after_options, instrument, report);
  VG_(needs_client_requests)(on_request);
}

VG_DETERMINE_INTERFACE_VERSION(before_options)
