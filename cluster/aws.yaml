# ray up cluster/aws.yaml
# ray exec cluster/aws.yaml 'vmargo run /opt/vmargo/configs/full.yaml --address auto --out s3://BUCKET/full'
# Replace IMAGE with yours, and WORKER_PROFILE with an instance profile that may read and write the bucket.
# HEAD_PROFILE needs that too, AmazonEC2FullAccess, and head-policy.json. The profile that Ray would make for the head
# may not pass a role, so it could start no worker.
cluster_name: vmargo
max_workers: 32
idle_timeout_minutes: 5
provider: {type: aws, region: sa-east-1, cache_stopped_nodes: false}
auth: {ssh_user: ubuntu}
docker: {image: IMAGE, container_name: vmargo}
head_node_type: head
available_node_types:
  head:
    # No CPU is offered on the head, which only drives.
    resources: {CPU: 0}
    node_config:
      InstanceType: m6i.xlarge
      IamInstanceProfile: {Name: HEAD_PROFILE}
  spot:
    min_workers: 1
    max_workers: 32
    resources: {CPU: 32}
    node_config:
      InstanceType: c6i.8xlarge
      InstanceMarketOptions: {MarketType: spot}
      IamInstanceProfile: {Name: WORKER_PROFILE}
