package main

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
)

const slurmConf = `ClusterName=test
SlurmctldHost=HOST(127.0.0.1)
SlurmctldPort=%d
SlurmdPort=%d
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=DIR/munge.sock
StateSaveLocation=DIR/state
SlurmdSpoolDir=DIR/spool
SlurmctldPidFile=DIR/slurmctld.pid
SlurmdPidFile=DIR/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
TaskProlog=DIR/prolog
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=HOST NodeAddr=127.0.0.1 CPUs=8
PartitionName=main Nodes=ALL Default=YES
`

// The first try of task 3 hangs, so that the test finds it running however fast the machine is.
const taskProlog = `#!/bin/sh
if [ "$SLURM_ARRAY_TASK_ID" = 3 ] && mkdir DIR/hangs 2>/dev/null; then
	echo "$SLURM_JOB_ID" >DIR/hangs/job
	exec sleep 150
fi
`

// A cluster is one node on loopback, whose daemons are children of the test.
type cluster struct{ dir string }

func (c cluster) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Env = append(os.Environ(), "SLURM_CONF="+filepath.Join(c.dir, "slurm.conf"))
	return cmd
}

// ask returns nothing while the controller does not answer.
func (c cluster) ask(name string, args ...string) string {
	said, _ := c.command(name, args...).Output()
	return strings.TrimSpace(string(said))
}

func (c cluster) await(t *testing.T, name, state string) {
	t.Helper()
	eventually(t, fmt.Sprintf("the jobs are %q", state), 200*time.Millisecond, func() bool {
		said, err := c.command("squeue", "--noheader", "--array", "--format=%K %T %k").Output()
		var states []string
		for line := range strings.Lines(string(said)) {
			if line, ours := strings.CutSuffix(line, " "+name+"\n"); ours {
				states = append(states, line)
			}
		}
		return err == nil && strings.Join(states, ",") == state
	})
}

func startCluster(t *testing.T) cluster {
	if os.Getuid() != 0 {
		t.Skip("skipped: the daemons of Slurm must run as root")
	}
	testnet.Tool(t, "sbatch")
	munged, controller, node := testnet.Tool(t, "munged"), testnet.Tool(t, "slurmctld"), testnet.Tool(t, "slurmd")
	c := cluster{testnet.Must(os.MkdirTemp("", "slurm"))} // the path of a socket must be short
	t.Cleanup(func() { os.RemoveAll(c.dir) })
	first, second := testnet.Must(net.Listen("tcp", "127.0.0.1:0")), testnet.Must(net.Listen("tcp", "127.0.0.1:0"))
	conf := fmt.Sprintf(slurmConf, first.Addr().(*net.TCPAddr).Port, second.Addr().(*net.TCPAddr).Port)
	host, _, _ := strings.Cut(testnet.Must(os.Hostname()), ".")
	here := strings.NewReplacer("HOST", host, "DIR", c.dir)
	for name, content := range map[string]string{"slurm.conf": here.Replace(conf), "prolog": here.Replace(taskProlog), "munge.key": rand.Text() + rand.Text()} {
		if err := os.WriteFile(filepath.Join(c.dir, name), []byte(content), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	log := testnet.Must(os.Create(filepath.Join(c.dir, "log")))
	t.Cleanup(func() {
		if log.Close(); t.Failed() {
			t.Logf("the daemons said:\n%s", testnet.Must(os.ReadFile(log.Name())))
		}
	})
	daemon := func(program, args string) {
		cmd := c.command(program, strings.Fields(here.Replace(args))...)
		cmd.Stdout, cmd.Stderr, cmd.Dir = log, log, c.dir
		launch(t, cmd)
		t.Cleanup(func() { // a chance to end its own helpers, before it is killed
			defer time.AfterFunc(5*time.Second, func() { _ = cmd.Process.Kill() }).Stop()
			_, _ = cmd.Process.Signal(syscall.SIGTERM), cmd.Wait()
		})
	}
	daemon(munged, "-F -f --key-file=DIR/munge.key --socket=DIR/munge.sock --pid-file=DIR/munged.pid --seed-file=DIR/munge.seed")
	eventually(t, "munged listens", 20*time.Millisecond, func() bool { _, err := os.Stat(here.Replace("DIR/munge.sock")); return err == nil })
	_, _ = first.Close(), second.Close()
	daemon(controller, "-D")
	daemon(node, "-D")
	eventually(t, "the node is idle", 200*time.Millisecond, func() bool { return c.ask("sinfo", "--noheader", "--format=%t") == "idle" })
	t.Cleanup(func() { c.ask("scancel", "--partition=main") })
	return c
}

// campaign marks its jobs with the name of the test, as their comment.
func (c cluster) campaign(t *testing.T, folder string, flags ...string) (cmd *exec.Cmd, stdout, stderr *bytes.Buffer) {
	cmd = c.command("tsnforge", append([]string{"campaign", sample("plan.json"), "-o", folder, "--cases", "90", "--slurm", "--json", "--sbatch", "--comment " + t.Name()}, flags...)...)
	stdout, stderr = new(bytes.Buffer), new(bytes.Buffer)
	cmd.Stdout, cmd.Stderr = stdout, stderr
	return launch(t, cmd), stdout, stderr
}

func TestCampaignsThroughSlurm(t *testing.T) {
	t.Parallel()
	c, want := startCluster(t), priorOfOneRun(t, "90")
	type summary struct {
		Cases, Simulated int
		Slurm            struct {
			Shards, Resubmitted int
			Jobs                []string
		}
	}
	finish := func(t *testing.T, cmd *exec.Cmd, stdout, stderr *bytes.Buffer, folder string) (s summary) {
		t.Helper()
		defer time.AfterFunc(2*time.Minute, func() { _ = cmd.Process.Kill() }).Stop()
		if err := cmd.Wait(); err != nil || json.Unmarshal(stdout.Bytes(), &s) != nil || s.Cases != 90 {
			t.Fatalf("%v\n%s%s", err, stdout, stderr)
		}
		if priorOf(t, folder) != want {
			t.Error("the prior differs from that of one run")
		}
		return s
	}

	t.Run("cancelled", func(t *testing.T) {
		t.Parallel()
		folder := filepath.Join(t.TempDir(), `it's 100%a "$(touch x)"; *`)
		succeed(t, "campaign", sample("plan.json"), "-o", folder, "--cases", "30", "--shard", "3/3")
		cmd, stdout, stderr := c.campaign(t, folder, "--sbatch", "-p main --time=5", "--jobs", "2")
		hanging := filepath.Join(c.dir, "hangs", "job")
		eventually(t, "task 3 runs", 50*time.Millisecond, func() bool { return linesIn(hanging) == 1 })
		if state := c.ask("squeue", "--noheader", "--states=running", "--format=%K %C %l"); !strings.Contains(state, "3 2 5:00") {
			t.Errorf("the options did not reach the task: %q", state)
		}
		job := c.ask("squeue", "--noheader", "--format=%F", "--jobs="+strings.TrimSpace(string(testnet.Must(os.ReadFile(hanging)))))
		c.ask("scancel", strings.Fields(job)[0]+"_3")
		s := finish(t, cmd, stdout, stderr, folder)
		if s.Simulated != 80 || s.Slurm.Shards != 3 || s.Slurm.Resubmitted != 1 || !strings.Contains(stderr.String(), "resubmitted 1 shard of 3") {
			t.Errorf("%+v\n%s", s, stderr)
		}
		if linesIn(filepath.Join(folder, "slurm", "task-1.log")) == 0 {
			t.Error("task 1 left no log")
		}
	})

	t.Run("interrupted", func(t *testing.T) {
		t.Parallel()
		cmd, _, stderr := c.campaign(t, t.TempDir(), "--shards", "1", "--sbatch=--hold")
		c.await(t, t.Name(), "1 PENDING")
		if _, _ = cmd.Process.Signal(os.Interrupt), cmd.Wait(); cmd.ProcessState.ExitCode() != 3 || !strings.Contains(stderr.String(), "the jobs are cancelled") {
			t.Errorf("%v: %s", cmd.ProcessState, stderr)
		}
		c.await(t, t.Name(), "")
	})

	t.Run("resumed", func(t *testing.T) {
		t.Parallel()
		folder := t.TempDir()
		killed, _, _ := c.campaign(t, folder, "--shards", "1", "--sbatch=--begin=now+4")
		c.await(t, t.Name(), "1 PENDING")
		_, _ = killed.Process.Kill(), killed.Wait()
		cmd, stdout, stderr := c.campaign(t, folder, "--shards", "1")
		if s := finish(t, cmd, stdout, stderr, folder); len(s.Slurm.Jobs) > 0 {
			t.Errorf("the job of the first run was submitted again: %+v", s)
		}
	})

	t.Run("refused", func(t *testing.T) {
		t.Parallel()
		for flags, want := range map[string]string{
			"--sbatch=--partition=none":  "sbatch failed: error: invalid partition",
			"--cases=2000 --shards=2000": "MaxArraySize must be above 2000",
		} {
			cmd, _, stderr := c.campaign(t, t.TempDir(), strings.Fields(flags)...)
			if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != 2 || !strings.Contains(stderr.String(), want) {
				t.Errorf("%v: %s", cmd.ProcessState, stderr)
			}
		}
	})
}
