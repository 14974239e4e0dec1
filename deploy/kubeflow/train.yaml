# One party on two workers, for Kubeflow's MPI operator. The claim holds job.yaml and its tables, and receives the model.
apiVersion: kubeflow.org/v2beta1
kind: MPIJob
metadata: { name: splitbst-train }
spec:
  slotsPerWorker: 1
  runPolicy: { cleanPodPolicy: Running, backoffLimit: 3 }
  mpiReplicaSpecs:
    Launcher:
      replicas: 1
      restartPolicy: OnFailure
      template:
        spec:
          containers:
            - name: launcher
              image: splitbst-mpi:0.1.0
              command:
                [mpirun, --allow-run-as-root, --bind-to, none, -n, "2", --wdir, /work,
                 -x, SPLITBST_SCRATCH=/scratch, -x, DOTNET_GCgen0size=4000000]
              # With --resume, a launcher that is restarted goes on from the last checkpoint.
              args: [/app/splitbst, train, job.yaml, --out, model, --resume]
    Worker:
      replicas: 2
      template:
        metadata: { labels: { app: splitbst-worker } }
        spec:
          containers:
            - name: worker
              image: splitbst-mpi:0.1.0
              command: [/usr/sbin/sshd, -D, -e]
              resources: { requests: { cpu: "2", memory: 4Gi } }
              volumeMounts:
                - { name: work, mountPath: /work }
                - { name: scratch, mountPath: /scratch }
          volumes:
            - { name: work, persistentVolumeClaim: { claimName: splitbst-work } }
            - { name: scratch, emptyDir: {} }
---
# MPI has no authentication, so only the job's own pods may reach the workers.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: splitbst-train }
spec:
  podSelector: { matchLabels: { app: splitbst-worker } }
  ingress:
    - from: [{ podSelector: { matchLabels: { training.kubeflow.org/job-name: splitbst-train } } }]
